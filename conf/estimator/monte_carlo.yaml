defaults:
  - quadrature
  - _self_

name: monte_carlo
