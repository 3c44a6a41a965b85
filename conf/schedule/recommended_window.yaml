# @package _global_
# The recommended recipe's schedule for an ordinary module, whose steps are slower than the MLP's.
recipe:
  warm: {steps: 1000, lr: 3.0e-3}
  eto: {steps: 200, lr: 3.0e-4}
  ieo: {steps: 200, lr: 3.0e-4}
