defaults:
  - monte_carlo
  - _self_

samples: 8  # a batch is noisier than its samples, so a few do
