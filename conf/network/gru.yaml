defaults:
  - module
  - _self_

name: gru
_target_: wearwise.models.networks.gru.Gru
width: 32
dropout: 0.0
