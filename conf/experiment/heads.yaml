# @package _global_
# Does IEO gain more where the head fits worse? Three heads on three fleets, alike in all else.
defaults:
  - override /recipe: recommended
  - override /estimator: importance

fold: all
policy: [cso, quantile, cvar]
repeats: 3
recipe:
  warm: {steps: 1500}
  eto: {steps: 150}
  ieo: {steps: 150}
estimator:
  samples: 16
save_model: false
tensorboard: false

hydra:
  mode: MULTIRUN
  sweep:
    dir: outputs/heads  # fixed, so that the same command goes on after a stop
  sweeper:
    params:
      data: fd001,fd003,two_modes
      head: weibull,mixture,flow
