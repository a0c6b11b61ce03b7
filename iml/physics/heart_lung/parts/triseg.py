"""TriSeg: the ventricles, as three spherical caps that meet in a circle (Lumens et al. 2009).

The unknowns are the volume under the septal cap and the radius of the junction. They follow from the
balance of the three tensions there. Volumes and heights are positive towards the right ventricle.
"""

import math
from typing import Any

import numpy as np

from iml.physics.heart_lung.compiling import part
from iml.physics.heart_lung.parts import record
from iml.physics.heart_lung.parts.wall import wall_tension

JUNCTION = record("septal_volume radius")
_BALANCED = 1e-4  # N/m, where tensions reach 300


@part
def cap_height(volume: float, radius: float) -> float:
    """The root h of v = π·h·(h² + 3y²)/6, m."""
    b = 3 * abs(volume) / math.pi
    q = np.cbrt(b + math.sqrt(b**2 + radius**6))
    return math.copysign(q - radius**2 / q, volume)


@part
def cap(wall: Any, volume: float, radius: float) -> tuple[float, complex, complex, complex]:
    """A cap's transmural pressure 2·T·c (Pa), its pull on the junction (N/m), and two derivatives of that.

    The pull is T·exp(iθ), with θ the wall's angle at the junction: radial in its real part, axial in its
    imaginary part. The derivatives are by the cap's volume and by the junction's radius.
    """
    height = cap_height(volume, radius)
    square = height**2 + radius**2
    curvature = 2 * height / square
    direction = complex((radius**2 - height**2) / square, curvature * radius)
    tension, slope = wall_tension(wall, math.pi * square)
    # d(T·exp(iθ)) = (dT/dA·dA + i·T·dθ)·exp(iθ)
    by_volume = complex(slope * 2 * curvature, tension * 4 * radius / (math.pi * square**2))
    by_radius = complex(
        slope * 2 * math.pi * radius * direction.real,
        -tension * 2 * (radius * direction.imag + height) / square,
    )
    return 2 * tension * curvature, tension * direction, by_volume * direction, by_radius * direction


@part
def triseg(walls: Any, junction: Any, left_volume: float, right_volume: float) -> tuple[float, float]:
    """The left and right transmural pressures (Pa) at these mid-wall volumes (m³); NaN with no balance.

    `walls` are the left, septal and right walls. Newton's method starts from `junction`, and updates it.
    """
    for _ in range(50):
        left = cap(walls[0], junction.septal_volume - left_volume, junction.radius)
        septum = cap(walls[1], junction.septal_volume, junction.radius)
        right = cap(walls[2], junction.septal_volume + right_volume, junction.radius)
        pull = left[1] + septum[1] + right[1]
        if abs(pull.real) + abs(pull.imag) < _BALANCED:
            return -left[0], right[0]
        by_volume, by_radius = left[2] + septum[2] + right[2], left[3] + septum[3] + right[3]
        determinant = by_volume.real * by_radius.imag - by_volume.imag * by_radius.real
        volume_step = (pull.imag * by_radius.real - pull.real * by_radius.imag) / determinant
        radius_step = (pull.real * by_volume.imag - pull.imag * by_volume.real) / determinant
        share = 1 / max(1.0, abs(volume_step) / 5e-6, abs(radius_step) / 2e-3)  # at most 5 mL and 2 mm
        junction.septal_volume += share * volume_step
        junction.radius += share * radius_step
    return math.nan, math.nan
