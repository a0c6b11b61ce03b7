"""Bounded least squares for many small, independent problems at once.

Levenberg–Marquardt with an active set for the bounds and a second-order correction of each step, which
follows curved valleys (Transtrum and Sethna 2012). Every problem has its own damping and stops on its
own, so its result does not depend on the others.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from iml.base.arrays import Bools, Floats, Ints

# residuals(x, problems): `(k, unknowns)` points, and the `(k,)` problem of each, give `(k, residuals)`.
Residuals = Callable[[Floats, Ints], Floats]
# mend(slopes, x, problems, r): replaces, in place, those forward differences that are known exactly.
Mend = Callable[[Floats, Floats, Ints, Floats], None]

_FIRST_DAMPING, _LEAST_DAMPING = 1e-3, 1e-13
_PASSES = 3  # of the active set, in one step
_SCIPY_STEPS = 200  # left to its own limit, it creeps along a flat valley for seconds
_PATIENCE = 2  # steps in a row that gain nothing


@dataclass(frozen=True)
class Solution:
    """Where each problem stopped.

    Attributes:
        x: `(problems, unknowns)`.
        cost: `(problems,)`, the sum of squared residuals; infinite if the start had none that were finite.
        converged: `(problems,)`, False if the iterations ran out or the start failed.
    """

    x: Floats
    cost: Floats
    converged: Bools


def least_squares(
    residuals: Residuals,
    start: ArrayLike,
    low: ArrayLike = -np.inf,
    high: ArrayLike = np.inf,
    *,
    iterations: int = 60,
    tolerance: float = 1e-5,
    difference: float = 1e-6,
    longest: float = 1.0,
    mend: Mend | None = None,
) -> Solution:
    """Minimise each problem's sum of squared residuals within its bounds.

    The unknowns should be of like scale, about 1: take logarithms of positive parameters.

    Args:
        residuals: see `Residuals`. A row with a NaN marks a point to stay away from.
        start: `(problems, unknowns)`.
        low, high: anything that broadcasts to that shape. Equal bounds fix an unknown.
        tolerance: stop when steps gain less than this share of the cost.
        difference: the step of the forward differences. A step much shorter than this ends the search.
        longest: no unknown moves further than this in one step.
        mend: see `Mend`.
    """
    x = np.array(start, dtype=float, ndmin=2)
    low, high = np.broadcast_to(low, x.shape), np.broadcast_to(high, x.shape)
    x = np.clip(x, low, high)
    r = np.array(residuals(x, np.arange(len(x))))
    cost = _cost(r)
    slopes = np.zeros((*x.shape, r.shape[1]))
    damping, growth = np.full(len(x), _FIRST_DAMPING), np.full(len(x), 2.0)
    moved, idle = np.ones(len(x), dtype=bool), np.zeros(len(x), dtype=int)
    converged = np.zeros(len(x), dtype=bool)

    for _ in range(iterations):
        live = np.flatnonzero(np.isfinite(cost) & ~converged)
        if not len(live):
            break
        if len(stale := live[moved[live]]):
            slopes[stale] = jacobian(residuals, x[stale], stale, r[stale], high[stale], difference, mend)
        bounds = np.maximum(low[live], x[live] - longest), np.minimum(high[live], x[live] + longest)
        trial, trial_r, promised = _try(
            residuals, x[live], live, r[live], slopes[live], damping[live], *bounds
        )

        gain = cost[live] - _cost(trial_r)
        better = gain > 0
        # Nielsen's (1999) rule: relax smoothly after a good step, tighten ever faster after bad ones.
        quality = np.clip(gain / np.maximum(promised, 1e-300), 0, 1)
        factor = np.where(better, np.maximum(0.1, 1 - (2 * quality - 1) ** 3), growth[live])
        damping[live] = np.maximum(damping[live] * factor, _LEAST_DAMPING)
        growth[live] = np.where(better, 2.0, 2 * growth[live])

        short = np.abs(trial - x[live]).max(axis=1) < 0.01 * difference
        slight = (np.where(better, gain, np.abs(promised)) <= tolerance * cost[live]) | short
        idle[live] = np.where(slight, idle[live] + 1, np.where(better, 0, idle[live]))
        converged[live] = idle[live] >= _PATIENCE
        moved[live] = better
        taken = live[better]
        x[taken], r[taken], cost[taken] = trial[better], trial_r[better], _cost(trial_r[better])
    return Solution(x, cost, converged)


def jacobian(
    residuals: Residuals,
    x: Floats,
    problems: Ints,
    r: Floats,
    high: Floats,
    difference: float,
    mend: Mend | None = None,
) -> Floats:
    """`(k, unknowns, residuals)` forward differences from the residuals `r` at `x`; 0 where they fail."""
    count, unknowns = x.shape
    step = np.where(x + difference > high, -difference, difference)
    points = x[:, None, :] + step[:, :, None] * np.eye(unknowns)
    shifted = residuals(points.reshape(-1, unknowns), np.repeat(problems, unknowns))
    slopes = shifted.reshape(count, unknowns, -1) - r[:, None, :]
    slopes /= step[:, :, None]
    if mend:
        mend(slopes, x, problems, r)
    slopes[~np.isfinite(slopes.sum(axis=2))] = 0
    return slopes


def _cost(r: Floats) -> Floats:
    with np.errstate(over="ignore"):
        cost = np.square(r).sum(axis=1)
    return np.where(np.isfinite(cost), cost, np.inf)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _try(
    residuals: Residuals,
    x: Floats,
    problems: Ints,
    r: Floats,
    slopes: Floats,
    damping: Floats,
    low: Floats,
    high: Floats,
) -> tuple[Floats, Floats, Floats]:
    """One damped step: the new points, their residuals, and the gain that the linear model promised."""
    curvature = slopes @ slopes.transpose(0, 2, 1)
    gradient = _times(slopes, r)
    scale = np.maximum(np.diagonal(curvature, axis1=1, axis2=2).max(axis=1), 1e-100)
    damped = curvature + (damping * scale)[:, None, None] * np.eye(x.shape[1])

    step = _bounded_step(damped, gradient, low - x, high - x)
    promised = -(step * (2 * gradient + _times(curvature, step))).sum(axis=1)
    trial = np.clip(x + step, low, high)
    trial_r = np.array(residuals(trial, problems))
    cost = _cost(trial_r)

    # Where the step fell short of its promise, solve again for what the linear model missed.
    bent = np.flatnonzero(np.isfinite(cost) & (_cost(r) - cost < 0.75 * promised))
    if len(bent):
        missed = _times(slopes[bent], trial_r[bent]) - _times(curvature[bent], step[bent])
        step = _bounded_step(damped[bent], missed, (low - x)[bent], (high - x)[bent])
        second = np.clip(x[bent] + step, low[bent], high[bent])
        second_r = residuals(second, problems[bent])
        wins = _cost(second_r) < cost[bent]
        trial[bent[wins]], trial_r[bent[wins]] = second[wins], second_r[wins]
    return trial, trial_r, promised


def _bounded_step(matrix: Floats, gradient: Floats, low: Floats, high: Floats) -> Floats:
    """Nearly minimise `s·matrix·s/2 + gradient·s` for `low ≤ s ≤ high`, never doing worse than `s = 0`."""
    step = np.zeros_like(gradient)
    held = ((low >= 0) & (gradient >= 0)) | ((high <= 0) & (gradient <= 0))
    open_ = np.arange(len(step))
    for _ in range(_PASSES + gradient.shape[1] // 2):
        free, here = ~held[open_], step[open_]
        system = np.where(free[:, :, None] & free[:, None, :], matrix[open_], np.eye(free.shape[1]))
        downhill = -(gradient[open_] + _times(matrix[open_], here)) * free
        direction = np.linalg.solve(system, downhill[:, :, None])[:, :, 0]
        # Go as far as the first bound, hold that unknown there, and solve again for the rest.
        wall = np.where(direction > 0, high[open_], low[open_])
        room = np.divide(wall - here, direction, out=np.full_like(here, np.inf), where=direction != 0)
        reach = np.minimum(room.min(axis=1, keepdims=True), 1)
        hit = room <= reach
        step[open_] = np.where(hit, wall, here + reach * direction)
        held[open_] |= hit
        open_ = open_[reach[:, 0] < 1]
        if not len(open_):
            break
    return step


def scipy_least_squares(
    residuals: Residuals,
    start: ArrayLike,
    low: ArrayLike = -np.inf,
    high: ArrayLike = np.inf,
    *,
    difference: float = 1e-6,
    mend: Mend | None = None,
) -> Solution:
    """The same problems, one by one, by SciPy's trust-region reflective method at its own tolerances."""
    from scipy import optimize

    x = np.array(start, dtype=float, ndmin=2)
    low, high = np.broadcast_to(low, x.shape), np.broadcast_to(high, x.shape)
    x = np.clip(x, low, high)
    cost = _cost(residuals(x, np.arange(len(x))))
    converged = np.zeros(len(x), dtype=bool)

    def solve(problem: Ints) -> None:
        def at(point: Floats) -> Floats:
            return residuals(point[None], problem)[0]

        def slopes(point: Floats) -> Floats:
            r = at(point)[None]
            return jacobian(residuals, point[None], problem, r, high[problem], difference, mend)[0].T

        bottom, top = low[problem[0]], high[problem[0]]
        # SciPy wants room between the bounds, even of a fixed unknown.
        bounds = bottom, np.maximum(top, bottom + 1e-9)
        found = optimize.least_squares(at, x[problem[0]], slopes, bounds, method="trf", max_nfev=_SCIPY_STEPS)
        x[problem], cost[problem], converged[problem] = (
            np.minimum(found.x, top),
            2 * found.cost,
            found.success,
        )

    for problem in np.flatnonzero(np.isfinite(cost)):
        solve(np.array([problem]))
    return Solution(x, cost, converged)
