# @package _global_
# A benchmark whose rows are snapshots. Its lengths of time are worked out from the data.
horizon: null
window: 1
costs:
  wasted_life: null
  downtime: null
recipe:
  copies: 0
save_model: false  # `plan` reads tables, which hold no snapshots
