# The mechanistic estimate plus a learned error.
_target_: iml.learning.models.residual.Residual
hidden: [64, 64]
learning_rate: 0.003
weight_decay: 0.1
batch_size: 32
epochs: 150
min_steps: 10
patience: 15
restarts: 5
combine: mean
pointwise: false
