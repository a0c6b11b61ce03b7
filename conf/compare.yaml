defaults:
  - common
  - scoring
  - _self_

models: null  # as in [ridge,residual]; default: all the standard ones that the task can run
model: {}     # changes to a model's settings, as in model.mlp.epochs=50
