# The mechanistic estimate, as it is.
_target_: iml.learning.models.mechanistic.Mechanistic
