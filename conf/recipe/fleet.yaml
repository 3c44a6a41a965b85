# @package _global_
# For a fleet in service, where failures may be rare and sensors may say little.
defaults:
  - override /features: ${network_inputs}
  - override /head: hazard
  - override /estimator: few_samples

validation:
  share: 0.1

recipe:
  name: fleet
  batch_size: 128
  rare_share: 0.5  # of each batch comes from just before a failure; weights undo that
  age_steps: 100  # of training on age alone, before the sensors are let in
  patience: 400  # stop after this many steps without a better likelihood of held-out folds
  copies: 6
  stretch: 1.2
  jitter: 0.6
  open_cap: true
  warm: {steps: 1500, lr: 1.0e-2, decay: none, clip: 20.0}
  eto: {steps: 0, lr: 2.0e-3, decay: cosine, clip: 20.0}
  ieo: {steps: 100, lr: 5.0e-4, decay: cosine, clip: 10.0}
  sigma: [[1, 0], [0, 1]]
  weight_decay: 0.0
  shrink: 0.15  # weights fade by this share of the learning rate in each step, as in AdamW
  radius: null
