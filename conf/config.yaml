defaults:
  - _self_
  - launching
  - features: history
  - network: small
  - head: weibull
  - estimator: quadrature
  - trainer: auto
  - callbacks: none
  - logger: default
  - recipe: recommended
  - data: simulated
  - experiment: null

scenario: long_term  # long_term, short_term, base or official
fold: 0  # all scores every unit in turn; 0 to 4 tests on that fifth; null trains without a test
validation:
  share: 0.0  # of the training units, held out for validation curves; the recipe sets it
  part: 0  # which such share, from 0
  score: false  # score the validation units in place of the test units, to choose settings

# Times are in the data's own unit: cycles, hours, or steps of a timestamp.
costs:
  preventive: 50  # a planned replacement
  corrective: 200  # a failure
  wasted_life: 1  # each unit of time that a replaced unit had left; null works it out
  downtime: 5  # each unit of time between a failure and its slot
inspection: null  # time between two looks at the plan; null works it out
horizon: 150  # how far ahead life is predicted; null works it out
slots: null  # increasing times from now; null is one for each inspection
window: null  # history that a unit needs to be scored; null is a fifth of the horizon

policy: [cso, quantile]  # any of renewal, cso, quantile and cvar; plans follow the first
renewal:
  limit: null  # replace at this chance of failing before the next inspection; null tunes it
quantile:
  alpha: 0.01  # the highest risk of failing before the slot
cvar:
  level: 0.9  # minimise the mean of the costliest 1 - level of outcomes
controls: []  # any of population, eto_low_lr and eto_tuned

seed: 0
repeats: 1  # train seeds seed .. seed + repeats - 1 as one block
init_from: null  # a run's folder: tune its model, without a new warm start

predictions: false  # write predictions.csv
save_model: true
tensorboard: true
