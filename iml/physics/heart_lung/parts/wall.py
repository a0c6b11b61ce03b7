"""Wall: patches that share one tension, and whose areas add up (MultiPatch, Walmsley et al. 2015)."""

from typing import Any

from iml.physics.heart_lung.compiling import part
from iml.physics.heart_lung.parts.patch import fibre_stress


@part
def stretch_patch(patch: Any, area: float) -> None:
    """Set a patch's area (m²), its tension T = σ·V_w/(2A) (N/m) and its slope dT/dA (N/m³)."""
    stress, stiffness = fibre_stress(patch, area)
    patch.area = area
    patch.tension = stress * patch.wall_volume / (2 * area)
    patch.slope = (stiffness - 2 * stress) * patch.wall_volume / (4 * area**2)


@part
def wall_tension(patches: Any, area: float) -> tuple[float, float]:
    """Tension (N/m) and its slope dT/dA (N/m³) of a wall of `(patches,)` at a mid-wall area (m²).

    Newton's method shares out the area: linearised, patch j has A_j(T) = A_j + (T − T_j)/slope_j.
    """
    if len(patches) == 1:
        stretch_patch(patches[0], area)
        return patches[0].tension, patches[0].slope
    tension = give = 0.0
    for _ in range(20):
        give = unloaded = 0.0
        for patch in patches:
            stretch_patch(patch, patch.area)
            give += 1 / patch.slope
            unloaded += patch.area - patch.tension / patch.slope
        tension = (area - unloaded) / give
        largest = 0.0
        for patch in patches:
            change = (tension - patch.tension) / (patch.slope * patch.area)
            patch.area *= 1 + min(max(change, -0.1), 0.1)
            largest = max(largest, abs(change))
        if largest < 1e-6:
            break
    return tension, 1 / give


@part
def wall_volume(patches: Any) -> float:
    """The volume of a wall's muscle, m³."""
    total = 0.0
    for patch in patches:
        total += patch.wall_volume
    return total
