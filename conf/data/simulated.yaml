defaults:
  - /service/simulated@_global_
  - _self_
  - override /recipe@_global_.recipe: fleet

name: simulated
units: 100
seed: 0  # of the fleet, apart from the seed of training
censored: 0.0  # share of units whose record stops before they fail
early_failures: null  # share of units that fail near cycle 110, without warning; null has none
test_units: []  # ids of the units to test on, in place of fold
validation_units: []  # and of those to validate on, in place of validation.share
