defaults:
  - module
  - _self_

name: cnn
_target_: wearwise.models.networks.cnn.Cnn
width: 32
dropout: 0.0
