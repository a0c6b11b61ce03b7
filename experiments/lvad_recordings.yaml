# @package _global_
description: relaxation and contractility in running pigs, and while a ventricle empties
_target_: iml.workflows.experiments.lvad_indices.recordings

data: null       # a workbook with ventricular pressure on each sheet: pig-treadmill/TuneExercisePig.xlsx
loops: null      # optional, a recording of pressure and volume: ventricle-pv/Example.csv
origin: measured
