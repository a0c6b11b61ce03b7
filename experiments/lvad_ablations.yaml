# @package _global_
description: where the LVAD monitor's error comes from
_target_: iml.workflows.experiments.lvad_monitor.ablations

patients: 90  # they take the fifteen runs in turn
