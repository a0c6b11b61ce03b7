# For tuning: cross-validation among the selection people, with the others set aside for one final test.
_target_: iml.learning.tuning.Tuning
folds: 5
repeats: 1
test_share: 0.2  # about this share of the people is set aside
split_seed: 0    # decides who
final: false     # train on the selection people, and test on those set aside
