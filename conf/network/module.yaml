# Your own nn.Module: network=module network._target_=my.Net +network.width=16
defaults:
  - _self_
  - override /features@_global_.features: window
  - override /network_inputs@_global_.network_inputs: window

name: module  # a label, for reports
_target_: null  # it is given those of sensors, window and outputs that its constructor names
