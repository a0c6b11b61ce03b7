# @package _global_
description: calibrate the remodelling law to pooled trials
_target_: iml.workflows.experiments.remodelling.calibration

people: 4000
