# @package _global_
description: a virtual patient's PPV against patients' medians across ventilator settings
_target_: iml.workflows.experiments.ppv.settings

data: null          # the table of PPV by setting, or its folder: the ppv-settings data
origin: measured
calibrate_on: null  # the number of the setting; default: the nearest to 8 mL/kg, at the lowest rate
duration: 120       # s simulated at each setting
