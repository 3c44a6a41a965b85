# What release 0.1.0 documents. Add to this; never take from it.

# From its pages.
commands:
- train data=table data.path=fleet.csv hydra.run.dir=outputs/mine
- report outputs/mine
- plan outputs/mine fleet.csv --output plan.csv
- train -m experiment=paper
- train data=table recipe=paper --cfg job
- train -m experiment=paper 'controls=[population,eto_low_lr,eto_tuned]'
- train -m data=fd001 recipe=paper scenario=short_term estimator=monte_carlo,quadrature seed=0,5 repeats=5
- figures outputs/figures
- simulate fleet.csv --censored 0.3
- simulate today.csv --units 30 --seed 1 --censored 1
- plan outputs/mine today.csv --capacity 3 --output plan.csv
- train data=table data.path=fleet.csv init_from=outputs/mine costs.corrective=600
- train -m data=fd001 policy=cso validation.score=true validation.share=0.2 validation.part=0,1,2,3,4
- train -m data=fd001 scenario=short_term,long_term fold=0,1,2,3,4 repeats=10 'controls=[population,eto_low_lr,eto_tuned]'
- train -m data=fd001,fd002,fd003 scenario=official repeats=10 policy=cso
- train -m data=fd003 head=mixture,weibull scenario=long_term,official estimator.samples=200 policy=cso repeats=10
- train -m recipe=paper policy=cso,quantile scenario=base,long_term 'seed=range(2)'
- train -m costs.corrective=200,400 repeats=3 hydra.sweep.dir=outputs/costs
- report outputs/costs
- train -m experiment=paper trainer=gpu
- train -m experiment=paper trainer=gpu hydra/launcher=slurm_gpu hydra.launcher.partition=gpu

# Each option of a group, with the keys that it brings and a value for each.
keys:
  data=simulated:
    scenario: long_term
    fold: 0
    validation.share: 0.1
    validation.part: 0
    validation.score: false
    costs.preventive: 50
    costs.corrective: 200
    costs.wasted_life: 1
    costs.downtime: 5
    horizon: 150
    slots: null
    window: null
    policy: [cso, quantile]
    quantile.alpha: 0.01
    cvar.level: 0.9
    controls: []
    seed: 0
    repeats: 1
    init_from: null
    predictions: false
    save_model: true
    tensorboard: true
    data.name: simulated
    data.units: 100
    data.seed: 0
    data.censored: 0.0
    features.name: history
    features.half_lives: [4, 10, 25, 60]
    features.denoise: 1.5
    network.name: mlp
    network.hidden: [64, 64, 64]
    network.activation: silu
    network.dropout: 0.0
    head.name: weibull
    estimator.name: quadrature
    estimator.nodes: 33
    estimator.samples: 1000
    trainer.accelerator: auto
    trainer.devices: 1
    trainer.precision: 32-true
    trainer.threads: null
    recipe.name: recommended
    recipe.batch_size: 64
    recipe.copies: 12
    recipe.stretch: 1.33
    recipe.jitter: 0.6
    recipe.open_cap: true
    recipe.warm.steps: 3000
    recipe.warm.lr: 0.01
    recipe.warm.decay: cosine
    recipe.warm.clip: 1.0
    recipe.eto.steps: 500
    recipe.eto.lr: 0.002
    recipe.eto.decay: cosine
    recipe.eto.clip: 1.0
    recipe.ieo.steps: 500
    recipe.ieo.lr: 0.001
    recipe.ieo.decay: cosine
    recipe.ieo.clip: 10.0
    recipe.sigma:
    - [1.5, 0]
    - [0, 1]
    recipe.weight_decay: 0.0
    recipe.radius: null
  data=fd001: {data.name: fd001, data.path: null}
  data=fd002: {data.name: fd002, data.path: null, data.regimes: 6}
  data=fd003: {data.name: fd003, data.path: null}
  data=fd004: {data.name: fd004, data.path: null, data.regimes: 6}
  data=table:
    data.name: table
    data.path: null
    data.unit: null
    data.cycle: null
    data.failed: null
    data.censored: null
    data.sensors: []
    data.settings: []
    data.ignore: []
    data.missing: []
    data.regimes: null
    data.step: null
    data.date_format: null
    data.decimal: null
    data.encoding: null
    data.sheet: null
  recipe=paper: {}
  recipe=recommended: {}
  features=history: {}
  features=window: {}
  network=paper: {}
  network=small: {}
  head=mixture: {head.components: 2, head.weight_sigma: 0.5}
  head=weibull: {}
  estimator=monte_carlo: {}
  estimator=quadrature: {}
  trainer=auto: {}
  trainer=cpu: {}
  trainer=gpu: {}

imports:
  wearwise: [plan, WearwiseError]
  wearwise.data.features: [FEATURES, Features, Inputs]
  wearwise.decision.policies: [POLICIES, Policy]
  wearwise.decision.policies.cso: [Cso]
  wearwise.decision.problem: [Costs, Problem]
  wearwise.decision.quadrature: [Quadrature]
  wearwise.evaluation.bounds: [excess_risk, generalisation_gap]
  wearwise.models.heads: [HEADS, Head]
  wearwise.models.heads.weibull: [Weibull]
  wearwise.models.layers: [SeedLinear]
  wearwise.models.networks: [NETWORKS, Network]
