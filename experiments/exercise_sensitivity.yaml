# @package _global_
description: in exercise, Sobol indices across intensities
_target_: iml.workflows.experiments.exercise.sensitivity

person: {sbp: 120, dbp: 80, heart_rate: 68, age: 45, sex: M}
samples: 2048  # a power of two
