csv:
  _target_: lightning.pytorch.loggers.CSVLogger
  save_dir: .  # within the job's folder
  name: curves
