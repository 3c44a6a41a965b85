defaults:
  - _self_
  - launching
  - problem: slots
  - features: history
  - network_inputs: condition
  - network: small
  - head: weibull
  - estimator: quadrature
  - optimizer: adam
  - scheduler: recipe
  - trainer: auto
  - callbacks: none
  - logger: default
  - recipe: recommended
  - optional schedule: ${recipe}_${network_inputs}
  - data: simulated
  - experiment: null
  - method: null

scenario: long_term  # long_term, short_term, base or official
fold: 0  # all scores every unit in turn; 0 to 4 tests on that fifth; null trains without a test
validation:
  share: 0.0  # of the training units, held out for validation curves; the recipe sets it
  part: 0  # which such share, from 0
  score: false  # score the validation units in place of the test units, to choose settings
random_split: null  # in place of fold: how many machines train, validate and test, drawn by the seed
stop_on:  # end a stage early, by the validation units' loss or cost
  warm: null
  eto: null
  ieo: null
  patience: 10  # epochs without a better score

# Times are in the data's own unit: cycles, hours, or steps of a timestamp.
costs:
  preventive: 50  # a planned replacement
  corrective: 200  # a failure
  wasted_life: 1  # each unit of time that a replaced unit had left; null works it out
  downtime: 5  # each unit of time between a failure and its slot
  holding: null  # each unit of time that a spare part waits on the shelf
  stockout: null  # each unit of time that a machine waits for its part
  setup: 0  # each stop of a machine, however many components are replaced in it
lead_time: null  # from ordering a part to its arrival; null leaves spares out
inspection: null  # time between two looks at the plan; null works it out
keep_practice: null  # whether the plant's present replacements go on beside the plan; null works it out
max_age: null  # no life is planned past this age
explore: 0.0  # the share of machines that may run past the ages on record, to extend them
catch: null  # the share of failures that plans must book in time, with 90% confidence
components: null  # what a component has of its own: {seal: {costs: {preventive: 40}, lead_time: 14}}
horizon: 150  # how far ahead life is predicted; null works it out
cap: null  # longer lives are labelled as this, and later slots dropped; null is 5/6 of the horizon
slots: null  # increasing times from now; null is one for each inspection
window: null  # history that a unit needs to be scored; null is a fifth of the horizon

policy: [cso, quantile]  # any of renewal, cso, quantile, cvar and satisficing; plans follow the first
renewal:
  limit: null  # replace at this chance of failing before the next inspection; null tunes it
quantile:
  alpha: 0.01  # the highest risk of failing before the slot
cvar:
  level: 0.9  # minimise the mean of the costliest 1 - level of outcomes
satisficing:
  slack: 0.1  # the target is this share above the least expected cost
controls: []  # any of population, eto_low_lr, eto_tuned and decision_rule
decision_rule:
  lr_factor: 1.0  # its learning rate, as a multiple of the warm start's
  entropy: 0.1  # the first reward for keeping its options open, as a share of a failure's cost

seed: 0
repeats: 1  # train seeds seed .. seed + repeats - 1 as one block
replicas: null  # models to average for each fold; null is 3 for a small fleet with few failures
init_from: null  # a run's folder: tune its model, without a new warm start

predictions: false  # write predictions.csv
save_model: true
tensorboard: true
