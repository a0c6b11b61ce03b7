# The acute exercise model, with its shifts fitted to the training people.
_target_: iml.learning.models.fitted_shifts.FittedShifts
shifts: fitted  # fit through the simulator; or d: from stroke volumes, where the study has them
