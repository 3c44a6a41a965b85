# @package _global_
# The recommended recipe, with wider noise and fewer draws. Both were chosen on validation engines.
estimator: {samples: 256}
recipe:
  name: history_weibull
  sigma: [[4, 0], [0, 2]]
