# @package _global_
description: find the LVAD monitor's shipped constants, on development patients who are never scored
_target_: iml.workflows.experiments.lvad_monitor.calibration

patients: 90
