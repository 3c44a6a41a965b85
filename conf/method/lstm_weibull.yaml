# @package _global_
# Their LSTM and inputs, with the Weibull head and the perturbation gradient.
defaults:
  - override /recipe: paper
  - override /network: lstm

network: {width: 50, dropout: 0.2}
estimator: {samples: 256}
data: {regimes: 1, min_deviation: 0.01}
recipe:
  name: lstm_weibull
  batch_size: 100
  sigma: [[4, 0], [0, 2]]
  warm: {steps: 1500, lr: 5.0e-3, decay: cosine, clip: 1.0}
  eto: {steps: 0}
  ieo: {steps: 300, lr: 5.0e-4, decay: cosine, clip: 10.0}
