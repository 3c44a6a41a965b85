defaults:
  - quadrature
  - _self_

name: central_difference
