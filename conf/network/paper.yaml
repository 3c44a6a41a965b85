name: mlp
hidden: [400, 100]
activation: relu
dropout: 0.1
