"""Rotary blood pumps: hydraulics, graft and rotor. Speed `n` is in rpm, flow `Q` in L/min."""

import math
from dataclasses import dataclass

import numpy as np

from iml.base.arrays import Floats
from iml.base.errors import check_choice

_PASCAL_PER_MMHG = 133.322
_RAD_PER_S_PER_RPM = 2 * math.pi / 60
_M3_PER_S_PER_LPM = 1e-3 / 60
TORQUE_PER_AMPERE = 0.01  # N·m/A; assumed, and it only sets the scale of the simulated current


@dataclass(frozen=True)
class Rotor:
    """The balance of torques, in the unit of the motor current `I`:

        (inertia + inertia_slope·n)·dn/dt = I − k1·Q·n − k2·n − k3·n²

    Source: de Vries 2018, who gives the form but not the constants.
    """

    inertia: float
    k1: float
    k2: float
    k3: float
    inertia_slope: float = 0.0

    def flow(self, speed: Floats, acceleration: Floats, current: Floats) -> Floats:
        """`Q` in L/min from speed (rpm), its rate of change (rpm/s) and current, all of one shape."""
        spin_up = (self.inertia + self.inertia_slope * speed) * acceleration
        return (current - spin_up - (self.k2 + self.k3 * speed) * speed) / (self.k1 * speed)


@dataclass(frozen=True)
class Pump:
    """A pump and its graft. In mmHg:

        p_aorta − p_inlet = a·n² − (b + r1·n)·Q − c·Q·|Q| + recirculation·max(knee·n − Q, 0)²
                            − graft·Q·|Q| − inertance·dQ/dt

    `b_back` and `c_back` replace `b` and `c` while the flow is backward. `speed` is the usual set
    speed. With `artificial_pulse`, every 2 s the speed drops by 2,000 rpm for 0.15 s and then exceeds
    the set speed by as much for 0.2 s, as in the HeartMate 3.

    Sources: de Vries 2018 for the Deltastream DP2; Boës et al. 2019 for the clinical pumps.
    """

    speed: float
    a: float
    b: float
    c: float
    b_back: float
    c_back: float
    inertance: float
    graft: float
    rotor: Rotor
    r1: float = 0.0
    recirculation: float = 0.0
    knee: float = 0.0
    artificial_pulse: bool = False

    def head(self, speed: Floats, flow: Floats, flow_slope: Floats | float = 0.0) -> Floats:
        """`p_aorta − p_inlet` in mmHg, at speeds (rpm), flows (L/min) and `dQ/dt` (L/min/s) of one shape."""
        forward = flow >= 0
        linear = np.where(forward, self.b, self.b_back) + self.r1 * speed
        square = np.where(forward, self.c, self.c_back) + self.graft
        part_load = self.recirculation * np.maximum(self.knee * speed - flow, 0) ** 2
        losses = (linear + square * np.abs(flow)) * flow + self.inertance * flow_slope
        return self.a * speed**2 + part_load - losses


def graft_loss(length: float = 0.2, diameter: float = 0.0127, density: float = 1080.0) -> float:
    """The graft's loss in mmHg per (L/min)², from `(0.04·l/d + 0.66 + 1)·ρ·v²/2` in SI units."""
    velocity = _M3_PER_S_PER_LPM / (math.pi * diameter**2 / 4)
    return (0.04 * length / diameter + 0.66 + 1) * density * velocity**2 / 2 / _PASCAL_PER_MMHG


def _assumed_rotor(a: float, speed: float) -> Rotor:
    """No rotor constants are published for these pumps, so ours are plausible, not measured.

    `k1` follows from Euler's pump equation: torque × ω = shut-off head × flow. The inertia, and the
    friction (each kind 42% of the useful torque at 5 L/min), are those of the axial pump in the
    model of Simaan et al. 2009.
    """
    k1 = a * _PASCAL_PER_MMHG * _M3_PER_S_PER_LPM / _RAD_PER_S_PER_RPM / TORQUE_PER_AMPERE
    friction = 0.42 * 5.0 * k1
    return Rotor(0.916e-6 * _RAD_PER_S_PER_RPM / TORQUE_PER_AMPERE, k1, friction, friction / speed)


def _clinical(
    speed: float, a: float, r1: float, r2: float, r_r: float, k: float, inertance: float, graft: float
) -> Pump:
    # Boës's R₂·Q² keeps its sign in backward flow, and his inertance is per L/s.
    rotor = _assumed_rotor(a, speed)
    return Pump(speed, a, 0.0, r2, 0.0, -r2, inertance / 60, graft, rotor, r1, r_r, k)


PUMPS = {
    "dp2": Pump(4180, 5.81e-6, 0.70, 1.79, -4.32e-7, 4.57, 0.61, graft_loss(), _assumed_rotor(5.81e-6, 4180)),
    "heartmate3": _clinical(5400, 3.4578e-6, -7.2946e-4, 2.2453, 3.3580, 2.5962e-4, 30.3883, 0.1244),
    "hvad": _clinical(2600, 1.3307e-5, 3.8732e-4, 0.7667, 4.7622, 1.4703e-4, 32.8896, 0.1093),
    "heartmate2": _clinical(9100, 9.5356e-7, -3.2085e-4, 0.8643, 3.0701, 3.5925e-4, 43.2771, 0.3833),
    "incor": _clinical(7400, 2.7737e-6, 0.0010, 1.7742, 3.7529, 3.9814e-5, 50.8233, 0.3154),
}


def as_pump(pump: str | Pump) -> Pump:
    """The pump itself, or the one of that name."""
    if isinstance(pump, Pump):
        return pump
    check_choice("pump", pump, PUMPS)
    return PUMPS[pump]
