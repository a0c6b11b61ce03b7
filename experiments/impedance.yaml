# @package _global_
defaults:
  - /task: response
  - _self_

description: the weight and form of the impedance term, at equal depth
_target_: iml.workflows.experiments.learning.by_impedance

data: null  # default: the task's synthetic study
stimulus: null
origin: null
train_people: 25
weights:
  weighted: [0.03, 0.3, 3, 30]
  published: [0.03, 0.3, 3, 30]
network: {hidden: [64, 64]}  # settings that all the networks share
