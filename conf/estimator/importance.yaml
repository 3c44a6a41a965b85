defaults:
  - quadrature
  - _self_

name: importance
samples: 64  # choices of a slot for each row, with those that look for the boundaries
