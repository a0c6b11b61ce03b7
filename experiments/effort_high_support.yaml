# @package _global_
description: the error of effort estimated from mechanics at high support, if the muscles are not silent there
_target_: iml.workflows.experiments.effort.high_support

people: 60
residuals: [0, 1, 2, 3, 5]  # cmH2O of effort that remain at high support
high: 15                    # cmH2O of support
low: 5
duration: 48                # s at each level
