"""Random numbers that belong to a person, not to a run."""

import zlib

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from iml.base.arrays import Floats


class Draws:
    """The draws of the people numbered in `people`.

    Each purpose has a stream of its own, in which every person owns a fixed stretch. So a person is the
    same in any chunk, shard or size of cohort, and a change to one setting redraws nothing else.
    """

    def __init__(self, seed: int, people: range) -> None:
        self.seed = seed
        self.people = people

    def uniform(self, purpose: str, *shape: int) -> Floats:
        """`(people, *shape)`, strictly between 0 and 1."""
        bits = np.random.PCG64([self.seed, zlib.crc32(purpose.encode())])
        bits.advance(self.people.start * int(np.prod(shape)))
        return np.maximum(np.random.Generator(bits).random((len(self.people), *shape)), 2.0**-53)

    def between(self, purpose: str, low: float, high: float) -> Floats:
        """`(people,)`, uniform."""
        return low + (high - low) * self.uniform(purpose)

    def normal(self, purpose: str, *shape: int) -> Floats:
        """`(people, *shape)`, standard normal. The inverse CDF spends exactly one draw on each."""
        return ndtri(self.uniform(purpose, *shape))

    def truncated(
        self, purpose: str, mean: ArrayLike, sd: ArrayLike, low: ArrayLike, high: ArrayLike
    ) -> Floats:
        """`(people,)`, normal but within `low`…`high`."""
        below, above = (np.subtract(limit, mean) / np.asarray(sd) for limit in (low, high))
        # The CDF keeps its digits only in the lower tail, so a range in the upper one is mirrored.
        side = np.where(below > 0, -1.0, 1.0)
        start, stop = ndtr(side * below), ndtr(side * above)
        z = side * ndtri(start + self.uniform(purpose) * (stop - start))
        return np.clip(np.asarray(mean) + np.asarray(sd) * z, low, high)
