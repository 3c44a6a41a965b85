name: quadrature
nodes: 33  # of the grid over the shape's noise
samples: 1000  # for grid or monte_carlo, where quadrature does not hold
