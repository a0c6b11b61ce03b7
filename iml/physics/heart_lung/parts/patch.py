"""Patch: a piece of heart muscle, as one Hill sarcomere (Walmsley et al. 2015).

A contractile element in series with an elastic one, both parallel to a passive one. The states are the
contractile element's `length` (µm) and its `contractility` (dimensionless, zero at rest).
"""

import math
from typing import Any

from iml.physics.heart_lung.compiling import part
from iml.physics.heart_lung.parts import record

PATCH = record(
    "reference_area wall_volume passive_stress active_stress max_velocity time_share delay"  # constants
    " length contractility"  # states
    " area tension slope"  # set by the wall
)

# Sarcomere lengths, µm.
REFERENCE_LENGTH = 2.0
SLACK_LENGTH = 1.8
ZERO_FORCE_LENGTH = 1.51
SERIES_LENGTH = 0.04
TITIN_EXPONENT = 2 * REFERENCE_LENGTH / 0.6


@part
def sarcomere_length(patch: Any, area: float) -> float:
    """l = l_ref·√(A/A_ref), µm, at mid-wall area A (m²)."""
    return REFERENCE_LENGTH * math.sqrt(area / patch.reference_area)


@part
def overlap(patch: Any) -> float:
    """Λ = l_c/l_c0 − 1: how far the contractile element is above the length at which it makes no force."""
    return max(patch.length / ZERO_FORCE_LENGTH - 1, 1e-4)


@part
def fibre_stress(patch: Any, area: float) -> tuple[float, float]:
    """Stress σ and stiffness K = dσ/d(ln l), both Pa, at a mid-wall area (m²).

    σ = S_pas·(s¹⁰ − 1) + 0.01·S_act·(sⁿ − 1) + 1.51·S_act·C·Λ·(l − l_c)/l_se,   s = l/l_slack
    """
    length = sarcomere_length(patch, area)
    stretch = length / SLACK_LENGTH
    matrix, titin = stretch**10, stretch**TITIN_EXPONENT
    titin_stress = 0.01 * patch.active_stress
    isometric = ZERO_FORCE_LENGTH * patch.active_stress * patch.contractility * overlap(patch)
    stress = (
        patch.passive_stress * (matrix - 1)
        + titin_stress * (titin - 1)
        + isometric * (length - patch.length) / SERIES_LENGTH
    )
    stiffness = (
        10 * patch.passive_stress * matrix
        + TITIN_EXPONENT * titin_stress * titin
        + isometric * length / SERIES_LENGTH
    )
    return stress, stiffness


@part
def shortening_rate(patch: Any) -> float:
    """dl_c/dt = v_max·((l − l_c)/l_se − 1), µm/s."""
    return patch.max_velocity * ((sarcomere_length(patch, patch.area) - patch.length) / SERIES_LENGTH - 1)


@part
def activation_rate(patch: Any, since: float, duration: float) -> float:
    """dC/dt, 1/s, at `since` seconds after activation, for a twitch with the time scale `duration` (s).

    dC/dt = tanh(4·(l_c − l_c0)²)·F/τ_r − C·G/τ_d. F is a pulse. G is a smooth step, which comes later in a
    longer sarcomere.
    """
    rise_time, decay_time = 0.55 * patch.time_share * duration, 0.33 * patch.time_share * duration
    length = overlap(patch)
    x = since / rise_time
    rise = 0.0
    if 0 < x < 8:
        rise = math.tanh(4 * (ZERO_FORCE_LENGTH * length) ** 2) * 0.02 * x**3 * (8 - x) ** 2 * math.exp(-x)
    z = (since - (0.65 + 1.057 * length) * duration) / decay_time
    decay = (1 + math.sin(min(max(z, -math.pi / 2), math.pi / 2))) / 2
    return rise / rise_time - patch.contractility * decay / decay_time
