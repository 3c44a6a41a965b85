# Any reader of the rul-datasets library, with its own splits. It needs the `datasets` extra.
defaults:
  - /service/rul_datasets@_global_
  - _self_
  - override /features@_global_.features: snapshot

name: rul_datasets
reader:  # add its other arguments as in +data.reader.window_size=512
  _target_: rul_datasets.reader.DummyReader  # simulated
  fd: 1
test_units: []  # ids such as dev-1 or simulated-dev-1; the reader's own splits then do not count
validation_units: []
