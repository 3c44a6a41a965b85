# @package _global_
# Their DOT: it trains on squared error, and stops on cost. It has no IEO, so that row repeats it.
defaults:
  - dropout
  - _self_

stop_on: {warm: cost, ieo: null}
recipe:
  name: dropout_dot
  ieo: {steps: 0}
