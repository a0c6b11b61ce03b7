# Ridge regression, cross-validated by person.
_target_: iml.learning.models.ridge.Ridge
learn: auto
folds: 10
