"""Chamber: an atrium, as a sphere with one wall (Arts et al. 2005)."""

import math
from typing import Any

import numpy as np

from iml.physics.heart_lung.compiling import part
from iml.physics.heart_lung.parts import BLOOD_DENSITY
from iml.physics.heart_lung.parts.wall import wall_tension, wall_volume


@part
def cross_section(mid_wall_volume: float) -> float:
    """The area through which blood crosses a cavity of the heart, V_m^(2/3)/2, m²."""
    return np.cbrt(mid_wall_volume) ** 2 / 2


@part
def chamber(wall: Any, volume: float) -> tuple[float, float, float]:
    """Transmural pressure (Pa), wave impedance (Pa·s/m³) and cross-section (m²) at a cavity volume (m³).

    Laplace's law, p = 2T/r, with the mid-wall radius r. A slack wall carries nothing, and a nearly empty
    cavity resists collapse. Z = ½·√(ρ·κ/a^1.5), with the wall's stiffness κ = V_w·K/(4A²).
    """
    muscle = wall_volume(wall)
    mid_wall = volume + muscle / 2
    radius = np.cbrt(3 * mid_wall / (4 * math.pi))
    area = 4 * math.pi * radius**2
    tension, slope = wall_tension(wall, area)
    collapse = 1220.0 * max(0.0, 0.5 / max(volume / muscle, 0.1) - 1) ** 2
    section = cross_section(mid_wall)
    impedance = 0.5 * math.sqrt(BLOOD_DENSITY * (slope + tension / area) / (section * math.sqrt(section)))
    return 2 * max(tension, 0.0) / radius - collapse, impedance, section
