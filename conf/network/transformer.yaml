defaults:
  - module
  - _self_

name: transformer
_target_: wearwise.models.networks.transformer.Transformer
width: 32
layers: 1
heads: 2
dropout: 0.0
