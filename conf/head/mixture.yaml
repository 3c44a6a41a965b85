name: mixture
components: 2
weight_sigma: 0.5  # standard deviation of the perturbation of each log weight
