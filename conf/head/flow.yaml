name: flow
knots: 8  # of the spline that bends a Weibull
spline_sigma: 0.1  # the noise on its shift and on each log slope; it also multiplies that on the shape
