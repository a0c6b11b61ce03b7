"""Shifts: how one parameter changes from rest with the intensity of exercise (Aal 2022).

A shift is any function or object that takes an `Effort` and gives each row's `θ(I)/θ_rest`.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from iml.base.arrays import Floats
from iml.physics.effort import Effort

Shift = Callable[[Effort], Floats]

# Chantler et al. (2008), at five stages from rest to peak. Keys are (sex, hypertensive).
_HEART_RATE = {"M": (66, 89, 99, 109, 146), "F": (70, 99, 114, 120, 148)}
_END_SYSTOLIC_PRESSURE = {"M": (137, 152, 164, 171, 200), "F": (134, 146, 162, 158, 173)}  # mmHg
_STROKE_INDEX = {"M": (48.4, 58.3, 61.3, 61.7, 60.1), "F": (47.9, 56.1, 59.0, 60.8, 60.0)}  # mL/m²
_TABLES = {
    "e_max": {
        ("M", False): (4.26, 5.66, 6.73, 8.12, 13.21),
        ("F", False): (4.73, 7.98, 8.95, 9.77, 15.49),
        ("M", True): (6.08, 7.43, 9.13, 10.37, 16.27),
        ("F", True): (7.06, 8.80, np.nan, 12.71, 17.82),  # the printed 15.35 is taken for a misprint
    },
    "c_ao": {  # arterial elastance, whose inverse stands for compliance
        ("M", False): (2.32, 2.33, 2.40, 2.57, 3.15),
        ("F", False): (2.26, 2.43, 2.54, 2.56, 2.94),
        ("M", True): (2.98, 2.84, 2.88, 3.02, 3.52),
        ("F", True): (2.63, 2.52, 2.64, 2.60, 2.86),
    },
    "r_sys": {
        ("M", False): (2.405, 1.667, 1.512, 1.431, 1.253),
        ("F", False): (2.193, 1.568, 1.369, 1.293, 1.158),
        ("M", True): (2.803, 1.964, 1.743, 1.655, 1.444),
        ("F", True): (2.193, 1.568, 1.369, 1.293, 1.158),  # printed as a copy of the normotensive row
    },
}


def _stage_intensities(sex: str) -> Floats:
    """The intensities of the five tabled stages, taking the first as rest and the last as maximum."""
    rate = np.array(_HEART_RATE[sex], dtype=float)
    return (rate - rate[0]) / (rate[-1] - rate[0])


def population_average(effort: Effort) -> tuple[Floats, Floats]:
    """`(rows,)` end-systolic pressure, mmHg, and stroke volume index, mL/m², of Chantler et al. (2008).

    They drive nothing: they are the predictor that a personal model has to beat.
    """

    def read(table: Mapping[str, tuple[float, ...]]) -> Floats:
        men, women = (np.interp(effort.intensity, _stage_intensities(sex), table[sex]) for sex in "MF")
        return effort.male_share * men + (1 - effort.male_share) * women

    return read(_END_SYSTOLIC_PRESSURE), read(_STROKE_INDEX)


@dataclass(frozen=True)
class PopulationShift:
    """Shift a: `θ_pop(I)/θ_pop(0)`, by sex and pressure class; the mean of both for an unknown sex.

    `θ_pop` is a quadratic for `e_max` and `c_ao`, and `a·exp(−b·I) + c` for `r_sys`, fitted to the tables
    of Chantler et al. (2008).
    """

    parameter: Literal["e_max", "c_ao", "r_sys"]

    def __call__(self, effort: Effort) -> Floats:
        def ratio(sex: str) -> Floats:
            normal, raised = (_population_curve(self.parameter, sex, high) for high in (False, True))
            return np.where(
                effort.hypertensive,
                raised(effort.intensity) / raised(0.0),
                normal(effort.intensity) / normal(0.0),
            )

        return effort.male_share * ratio("M") + (1 - effort.male_share) * ratio("F")


@dataclass(frozen=True)
class Ramp:
    """`1 + change·min(I/knee, 1)`: a line from rest, flat beyond the knee. Shift d of compliance."""

    change: float
    knee: float = 0.6

    def __call__(self, effort: Effort) -> Floats:
        return 1 + self.change * np.minimum(effort.intensity / self.knee, 1)


@dataclass(frozen=True)
class Exponential:
    """`1 + a·exp(−b·I) + c`. Shift d of resistance; it passes through rest if `c = −a`."""

    a: float
    b: float
    c: float

    def __call__(self, effort: Effort) -> Floats:
        return 1 + self.a * np.exp(-self.b * effort.intensity) + self.c


@dataclass(frozen=True, eq=False)
class Given:
    """A `(rows,)` ratio that is already known, as in the diagnostic shifts b and c."""

    ratio: Floats

    def __call__(self, effort: Effort) -> Floats:
        return self.ratio


def fit_exponential(x: Floats, y: Floats) -> tuple[float, float, float]:
    """The least-squares `a`, `b` and `c` of `y = a·exp(−b·x) + c`, with `b` within 0.05–20."""

    def solve(b: float) -> tuple[float, Floats]:
        basis = np.column_stack([np.exp(-b * x), np.ones_like(x)])
        linear = np.linalg.lstsq(basis, y, rcond=None)[0]
        return float(np.sum((basis @ linear - y) ** 2)), linear

    # Only b is not linear. Narrowing a grid needs no first guess, and spares the import of SciPy.
    low, high = 0.05, 20.0
    for _ in range(7):
        grid = np.geomspace(low, high, 15)
        best = int(np.argmin([solve(b)[0] for b in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 14)]
    a, c = solve(grid[best])[1]
    return float(a), float(grid[best]), float(c)


@functools.cache
def _population_curve(parameter: str, sex: str, hypertensive: bool) -> Callable[..., Floats]:
    values = np.array(_TABLES[parameter][sex, hypertensive])
    known = np.isfinite(values)
    # As in the source, the men's heart rates place the stages of both sexes.
    intensity, values = _stage_intensities("M")[known], values[known]
    if parameter == "r_sys":
        a, b, c = fit_exponential(intensity, values)
        return lambda at: a * np.exp(-b * at) + c
    return np.polynomial.Polynomial.fit(intensity, 1 / values if parameter == "c_ao" else values, 2)
