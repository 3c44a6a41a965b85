defaults:
  - tensorboard
  - csv
