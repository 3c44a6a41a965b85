name: flow
knots: 8  # of the spline that bends a Weibull
spline_sigma: 0.1  # standard deviation of the perturbation of its shift and of each log slope
