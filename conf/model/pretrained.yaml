# A network trained on synthetic people under uncertain physics, then adapted to the real ones.
_target_: iml.learning.models.pretrained.Pretrained
people: 20000     # synthetic people; the network is cached
epochs: 20
use_norms: false  # also take clues from published population figures
