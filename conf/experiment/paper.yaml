# @package _global_
# The paper's study: three scenarios, each with 100 seeds in blocks of 25.
defaults:
  - override /data: fd001
  - override /recipe: paper

repeats: 25
save_model: false

hydra:
  mode: MULTIRUN
  sweep:
    dir: outputs/paper  # fixed, so that the same command goes on after a stop
  sweeper:
    params:
      scenario: base,short_term,long_term
      seed: range(0,100,25)
