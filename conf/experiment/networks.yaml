# @package _global_
# Which network decides best? Each as a point estimate with a tuned margin, as ETO and as IEO.
# Add your own with one override, such as network=small,gru,mine; `small` is the recommended MLP.
defaults:
  - override /data: fd001

policy: cso
controls: [point]
repeats: 3
save_model: false

hydra:
  mode: MULTIRUN
  sweep:
    dir: outputs/networks  # fixed, so that the same command goes on after a stop
  sweeper:
    params:
      network: small,cnn,gru,lstm,transformer
      data: fd001,fd002,fd003,fd004
