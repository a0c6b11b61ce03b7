"""The shape of single beats."""

import numpy as np

from iml.base.arrays import Floats


def foot_of_cycle(pressure: Floats) -> int:
    """The sample at which the upstroke starts, in one period that may begin anywhere."""
    size = len(pressure)
    reach = max(1, size // 50)
    slope = (np.roll(pressure, -reach) - np.roll(pressure, reach)) / (2 * reach)
    steepest = int(slope.argmax())
    if slope[steepest] <= 0:
        return 0
    lowest = pressure[(steepest - np.arange(size // 4 + 1)) % size].min()
    return round(steepest - (pressure[steepest] - lowest) / slope[steepest]) % size
