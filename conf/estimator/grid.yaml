defaults:
  - quadrature
  - _self_

name: grid
