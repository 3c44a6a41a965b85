# @package _global_
validation:
  share: 0.1

recipe:
  name: recommended
  batch_size: 64
  rare_share: null
  age_steps: null
  patience: null
  copies: 12  # of each training unit; fewer if they would pass a million rows
  stretch: 1.33  # the copies' lives are up to this many times longer or shorter
  jitter: 0.6  # noise added to the copies, as a share of each sensor's own
  open_cap: true  # read a capped label as "the cap or more"
  # decay is none or cosine; clip is the largest norm of a seed's gradient.
  warm: {steps: 3000, lr: 1.0e-2, decay: cosine, clip: 1.0}
  eto: {steps: 500, lr: 2.0e-3, decay: cosine, clip: 1.0}
  ieo: {steps: 500, lr: 1.0e-3, decay: cosine, clip: 10.0}
  sigma: [[1, 0], [0, 1]]  # multiplies the noise on (scale in 150ths of the horizon, shape)
  weight_decay: 0.0
  shrink: null
  radius: null  # the farthest that IEO may move a seed's weights from the warm start
