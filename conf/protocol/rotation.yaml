# Ahlsand and Dalheim's (2021): three people take turns to select, to be tested and to train.
_target_: iml.learning.protocol.Rotation
repeats: 1
