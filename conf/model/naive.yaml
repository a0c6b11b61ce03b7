# No change from baseline, or the mean shape.
_target_: iml.learning.models.naive.Naive
