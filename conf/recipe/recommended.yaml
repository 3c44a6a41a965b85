# @package _global_
validation:
  share: 0.1

recipe:
  name: recommended
  batch_size: 64
  stretch: [0.75, 0.87, 1.15, 1.33]  # also train on copies of each life that are this much longer
  open_cap: true  # read a capped label as "the cap or more"
  # decay is none or cosine; clip is the largest norm of a seed's gradient.
  warm: {steps: 3000, lr: 1.0e-2, decay: cosine, clip: 1.0}
  eto: {steps: 500, lr: 2.0e-3, decay: cosine, clip: 1.0}
  ieo: {steps: 500, lr: 1.0e-3, decay: cosine, clip: 10.0}
  sigma: [[3, 0], [0, 1]]  # multiplies the noise on (scale in 150ths of the horizon, shape)
  weight_decay: 0.0
  radius: null  # the farthest that IEO may move a seed's weights from the warm start
