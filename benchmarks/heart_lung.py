"""The compiled heart against real time, and against the same parts run as plain Python.

python -m benchmarks.heart_lung
"""

import numba
import numpy as np

from benchmarks.timing import least_cpu
from iml.physics.heart_lung import Heart, Lungs, Ventilator, simulate_breathing, simulate_heart
from iml.physics.heart_lung.anatomy import build_circuit
from iml.physics.heart_lung.heart import STEP
from iml.physics.heart_lung.parts import circuit as parts

_SECONDS, _PLAIN_STEPS = 60.0, 200


def compiled():
    """A ventilated minute, with the lungs and the beats that settle the heart."""
    breathing = simulate_breathing(Lungs(), Ventilator(), duration=_SECONDS)
    assert np.isfinite(simulate_heart(Heart(), _SECONDS, chest=breathing.chest).pressure).all()


def plain():
    circuit = build_circuit(Heart().person(0))
    for step in range(_PLAIN_STEPS):
        parts.set_pressures(circuit, 0.0)
        parts.set_inflows(circuit)
        parts.advance(circuit, step * STEP, parts.RESTING_PERIOD, parts.RESTING_PERIOD, STEP)


def main():
    numba.set_num_threads(1)
    compiled()
    ours, peer = _SECONDS / least_cpu(compiled, 10), _PLAIN_STEPS * STEP / least_cpu(plain, 3)
    print(f"one core: {ours:.0f} times real time, and {ours / peer:,.0f} times the plain Python")


if __name__ == "__main__":
    main()
