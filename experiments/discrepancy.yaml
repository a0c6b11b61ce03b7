# @package _global_
description: error against what the mechanistic model does not know
_target_: iml.workflows.experiments.learning.by_recipe

setting: discrepancy
values: [0, 0.5, 1, 1.5, 2]
people: 200
train_people: 25
models: [ridge, naive, mechanistic, mlp, residual, bayesian, hybrid]  # differences are from the first
model: {}  # changes to their settings, as in model.mlp.epochs=50
