early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  monitor: val/nll
  patience: 3  # validations, of which a stage has 20
