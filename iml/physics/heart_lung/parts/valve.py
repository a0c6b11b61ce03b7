"""Valve: unsteady Bernoulli flow through an orifice. No pressure is regained downstream."""

import math
from typing import Any

from iml.physics.heart_lung.compiling import part
from iml.physics.heart_lung.parts import BLOOD_DENSITY, record

VALVE = record("open_area leak_area length flow")
_CLOSING_PRESSURE = 40.0  # Pa


@part
def orifice_area(valve: Any, drop: float, narrowest: float) -> float:
    """The open area, m². Against the pressure, forward flow holds the leaflets partly open."""
    opened, leak = min(valve.open_area, 0.9 * narrowest), min(valve.leak_area, 0.9 * narrowest)
    if drop > 0:
        return opened
    if valve.flow <= 0:
        return leak
    push = 40 * BLOOD_DENSITY * (valve.flow / opened) ** 2
    return leak + (opened - leak) * math.sqrt(push / math.sqrt(push**2 + drop**2 + _CLOSING_PRESSURE**2))


@part
def inertia_and_loss(valve: Any, drop: float, before: float, after: float) -> tuple[float, float]:
    """L (Pa·s²/m³) and B (Pa·s²/m⁶) of L·dq/dt = Δp − B·q·|q|, between these cross-sections (m²)."""
    area = orifice_area(valve, drop, min(before, after))
    inertia = BLOOD_DENSITY * (1.5 * valve.length / area + 0.75 / math.sqrt(before) + 0.75 / math.sqrt(after))
    upstream = before if valve.flow > 0 else after
    return inertia, BLOOD_DENSITY / 2 * max(1 / area**2 - 1 / upstream**2, 0.0)


@part
def next_flow(valve: Any, drop: float, before: float, after: float, step: float) -> float:
    """The flow (m³/s) one `step` (s) later. The loss is taken implicitly: a closed valve is very stiff."""
    inertia, loss = inertia_and_loss(valve, drop, before, after)
    friction = loss * abs(valve.flow)
    flow = valve.flow + step * (drop - friction * valve.flow) / (inertia + 2 * step * friction)
    shuts = valve.leak_area < valve.open_area and valve.flow > 0 > flow
    return 0.0 if shuts else flow
