# @package _global_
defaults:
  - /task: response
  - _self_

description: how many held-out people the prediction intervals cover
_target_: iml.workflows.experiments.interval_coverage.interval_coverage

data: null         # default: `people` of the trial recipe
stimulus: null
origin: null
people: 1200
train_people: 200  # drawn anew each time; everyone else is tested
draws: 10
models: [mechanistic, ridge, residual, hybrid]
model: {}          # changes to their settings, as in model.residual.epochs=50
level: 0.9
