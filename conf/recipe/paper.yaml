# @package _global_
defaults:
  - override /features: window
  - override /network: paper

decision_rule:
  lr_factor: 3.0  # so short a training needs it; chosen on validation units

recipe:
  name: paper
  batch_size: 64
  rare_share: null
  age_steps: null
  patience: null
  copies: 0
  stretch: 1.0
  jitter: 0.0
  open_cap: false
  warm: {steps: 200, lr: 1.0e-3, decay: none, clip: null}
  eto: {steps: 100, lr: 1.0e-3, decay: none, clip: null}
  ieo: {steps: 100, lr: 2.0e-4, decay: none, clip: null}
  sigma: [[1, 0], [0, 1]]
  weight_decay: 0.0
  shrink: null
  radius: null
