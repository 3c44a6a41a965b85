defaults:
  - module
  - _self_

name: lstm
_target_: wearwise.models.networks.lstm.Lstm
width: 32
dropout: 0.0
