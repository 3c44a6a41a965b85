# Where jobs write, and what starts them.
defaults:
  - _self_
  - override /hydra/launcher: joblib
  - override /hydra/job_logging: none
  - override /hydra/hydra_logging: none

minimise: cost_per_cycle  # in a search; or regret, nll, crps or mae

hydra:
  job:
    name: wearwise
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S_%f}
  output_subdir: null  # each job writes its own config.yaml, once it knows the folder is its own
