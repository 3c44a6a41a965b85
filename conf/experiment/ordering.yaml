# @package _global_
# Xie, Abdin and Fang's later study: their three methods and two of ours, on 50 splits.
defaults:
  - override /problem: ordering
  - override /data: fd001
  - override /logger: none

scenario: short_term
cap: 99
random_split: [70, 10, 20]
policy: cso
save_model: false

hydra:
  mode: MULTIRUN
  sweep:
    dir: outputs/ordering  # fixed, so that the same command goes on after a stop
  sweeper:
    params:
      data: fd001,fd002,fd003,fd004
      problem.failure: 10,25,50,100
      method: dropout,dropout_dot,lstm_weibull,history_weibull
      seed: range(50)
