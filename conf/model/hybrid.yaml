# The recommended model: it learns how far to trust the physics.
_target_: iml.learning.models.hybrid.Hybrid
use_physics: true  # clues from the mechanistic estimate and from models of the arteries
use_norms: true    # clues from published population figures
