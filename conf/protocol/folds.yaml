# k-fold cross-validation by person.
_target_: iml.learning.protocol.GroupedFolds
folds: 5
repeats: 1
