# @package _global_
defaults:
  - /task: response
  - _self_

description: people outside the training range
_target_: iml.workflows.experiments.learning.by_range

data: null  # default: the task's synthetic study
stimulus: null
origin: null
features: [baseline_sbp, age, exercise]
share: 0.3  # of the people: the highest in the feature
models: [naive, mechanistic, ridge, mlp, residual, bayesian, hybrid]
model: {}   # changes to their settings, as in model.mlp.epochs=50
