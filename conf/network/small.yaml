name: mlp
hidden: [64, 64, 64]
activation: silu
dropout: 0.0
