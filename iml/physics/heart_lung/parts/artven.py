"""ArtVen: a capillary bed between an artery and a vein."""

import math
from typing import Any

from iml.physics.heart_lung.compiling import part
from iml.physics.heart_lung.parts import record

BED = record("reference_flow reference_drop exponent")


@part
def bed_flow(bed: Any, drop: float) -> float:
    """q = q₀·sign(Δp)·(|Δp|/p₀)^k, m³/s, for the pressure drop (Pa) between the two cavities."""
    return math.copysign(bed.reference_flow * (abs(drop) / bed.reference_drop) ** bed.exponent, drop)
