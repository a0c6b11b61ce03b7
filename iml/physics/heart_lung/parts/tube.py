"""Tube: a great vessel, which stiffens as it fills (Arts et al. 2005)."""

import math
from typing import Any

from iml.physics.heart_lung.compiling import part
from iml.physics.heart_lung.parts import BLOOD_DENSITY, record

TUBE = record("reference_area wall_area exponent length reference_pressure")


@part
def tube(vessel: Any, volume: float) -> tuple[float, float, float]:
    """Transmural pressure (Pa), wave impedance (Pa·s/m³) and cross-section a (m²) at a volume (m³).

    p = p₀·((a + a_w/2)/(a₀ + a_w/2))^k,   Z = √(ρ·k·p/(a·(a + a_w/2)))
    """
    area = volume / vessel.length
    mid_wall = area + vessel.wall_area / 2
    stretch = mid_wall / (vessel.reference_area + vessel.wall_area / 2)
    pressure = vessel.reference_pressure * stretch**vessel.exponent
    return pressure, math.sqrt(BLOOD_DENSITY * vessel.exponent * pressure / (area * mid_wall)), area
