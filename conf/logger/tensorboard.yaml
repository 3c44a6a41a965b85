tensorboard:
  _target_: lightning.pytorch.loggers.TensorBoardLogger
  save_dir: tensorboard  # within the job's folder
  name: null  # null names it after the job
  version: ""
  default_hp_metric: false
