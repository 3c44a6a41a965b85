# @package _global_
defaults:
  - simulated
  - _self_

# Worked out from the data.
horizon: null
costs:
  wasted_life: null
  downtime: null
