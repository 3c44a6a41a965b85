# @package _global_
# Monte Carlo dropout, as in Xie, Abdin and Fang's later study: their ETO, and their IEO after it.
defaults:
  - override /recipe: paper
  - override /network: dropout_lstm
  - override /head: empirical
  - override /estimator: central_difference

head: {draws: 200}
data: {regimes: 1, min_deviation: 0.01}
stop_on: {warm: loss, ieo: cost}
recipe:
  name: dropout
  batch_size: 100
  warm: {steps: 14000, lr: 1.0e-3}
  eto: {steps: 0}
  ieo: {steps: 14000, lr: 1.0e-3}
