"""Bag: the pericardium, around the four chambers and their walls."""

from iml.physics.heart_lung.compiling import part

REFERENCE_VOLUME = 542.67e-6  # m³
EXPONENT = 10


@part
def bag_pressure(reference_pressure: float, volume: float) -> float:
    """p = p_ref·(V/V_ref)^k, Pa above the pressure in the chest, for the enclosed volume (m³)."""
    return reference_pressure * (volume / REFERENCE_VOLUME) ** EXPONENT
