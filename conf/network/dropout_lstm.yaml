# Monte Carlo dropout. Its outputs are draws of the life, for head=empirical.
defaults:
  - lstm
  - _self_

name: dropout_lstm
_target_: wearwise.models.networks.dropout_lstm.DropoutLstm
width: 50
dropout: 0.2
