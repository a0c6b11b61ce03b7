"""An interval for each fitted parameter, by a parametric bootstrap of the whole fit.

The fitted beat stands in for the truth. It is measured again many times, with the noise that its residuals
suggest, and each copy is fitted. How far those fits stray is how far the real one may have.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from iml.base.arrays import Floats
from iml.base.cache import digest
from iml.base.errors import check_choice, check_range
from iml.base.progress import progress
from iml.data.study import Study
from iml.estimation.cost import FLOW, MVP, Problem
from iml.estimation.fits import Fits
from iml.estimation.posing import pose
from iml.estimation.presets import choose_preset
from iml.estimation.priors import STROKE_VOLUME_SPREAD
from iml.estimation.remeasure import measure_again
from iml.estimation.search import descend
from iml.estimation.targets import targets_of
from iml.physics.parameters import NAMES

LEVEL = 0.9
DETERMINED_WITHIN = 1.3  # a factor, either way
COLUMNS = ["record", "parameter", "estimate", "low", "high", "verdict"]
# The largest SD that may be stated: mmHg for the pressures, relative for the others.
READING_ERRORS = {"sbp": 30.0, "dbp": 30.0, "heart_rate": 0.3, "stroke_volume": 0.5}

_LEAST_SPREAD = 0.25  # people differ more than the tightest tethers say
_VENOUS_PRESSURES = (2.0, 10.0)
_DOUBTS = {"e_min": 1.4, "r_mv": 2.0}  # factors by which a preset's fixed values may be off


def reading_errors(study: Study, errors: Mapping[str, float] | None = None) -> dict[str, float]:
    """The SD of each reading: as given, else as a generated study states it, else 0."""
    stated = study.meta.get("noise_sd") or {}
    for name, value in (errors or {}).items():
        check_choice("reading", name, READING_ERRORS)
        check_range(f"errors.{name}", value, 0, READING_ERRORS[name])
    return {name: float((errors or {}).get(name, stated.get(name, 0.0))) for name in READING_ERRORS}


def fit_intervals(
    study: Study, fits: Fits, errors: Mapping[str, float] | None = None, draws: int = 99
) -> pd.DataFrame:
    """90% intervals for the free parameters of each row that was fitted to a curve.

    Args:
        study, fits: what went into `fit_baseline`, and what came out.
        errors: the SD of a reading, which one beat cannot reveal: `sbp` and `dbp` in mmHg, `heart_rate`
            and `stroke_volume` relative. The curves are taken to be off along with their readings.
            Default: a generated study's own, else 0.
        draws: bootstrap copies of each beat.

    Returns:
        A row for each record and parameter: `record`, `parameter`, `estimate`, `low`, `high` and `verdict`,
        which is "determined" (within a factor of 1.3), "not determined" or "at a bound".
    """
    check_range("draws", draws, 19, 9999)
    fits.check_study(study)
    sd, settings = reading_errors(study, errors), fits.settings
    preset = choose_preset(settings["preset"], settings["penalty"], settings["report"])
    targets, values = targets_of(study), fits.parameters.to_array()
    doubts = {
        name: by for name, by in _DOUBTS.items() if name in preset.fixed and name not in settings["fixed"]
    }
    rows = np.flatnonzero(fits.ok & (targets.basis != "cuff"))
    lines = []
    with progress("Intervals", len(rows)) as advance:
        for row in rows:
            problem, _ = pose(
                targets.take([row]), preset, settings["loop"], settings["outflow"], settings["fixed"]
            )
            estimate = values[row, problem.columns]
            # Seeded by the measurements, so that neither batch mates nor order matter.
            random = np.random.default_rng([settings["seed"], int(digest(problem.measured), 16)])
            own = sd | ({"stroke_volume": STROKE_VOLUME_SPREAD} if targets.sv_assumed[row] else {})
            reach = _bootstrap(problem, np.log(estimate), own, draws, random)
            record, at_bound = fits.table[["record", "at_bound"]].iloc[row]
            found = _judge(problem, estimate, reach, _rests_on_assumptions(problem, np.log(estimate), doubts))
            for name, value, low, high, determined in zip(problem.free, estimate, *found, strict=True):
                verdict = "determined" if determined else "not determined"
                lines.append(
                    (record, name, value, low, high, "at a bound" if name in at_bound.split() else verdict)
                )
            advance(1)
    return pd.DataFrame(lines, columns=COLUMNS)


def _judge(problem: Problem, estimate: Floats, reach: Floats, shift: Floats) -> tuple[Floats, Floats, Floats]:
    """The ends of each interval, and whether it is narrow for the data's sake, not the bounds'."""
    limit = np.minimum(np.log(DETERMINED_WITHIN), (problem.high[0] - problem.low[0]) / 4)
    reach = np.where(shift > limit, np.maximum(reach, shift), reach)
    low, high = (np.exp(bound[0]) for bound in problem.search_bounds)
    low = np.minimum(np.maximum(estimate * np.exp(-reach), low), estimate)
    high = np.maximum(np.minimum(estimate * np.exp(reach), high), estimate)
    return low, high, reach <= limit


def _bootstrap(
    problem: Problem, x: Floats, sd: Mapping[str, float], draws: int, random: np.random.Generator
) -> Floats:
    """`(free,)`: the distance from `x`, in logarithms, that 90% of the refits stay within."""
    copies = problem.take(np.zeros(draws, dtype=int))
    copies.measured[:] = measure_again(problem, x, sd, draws, random)
    longer = np.exp(sd["heart_rate"] * random.standard_normal(draws))
    copies.values[:, NAMES.index("period")] *= longer
    copies.measured[:, FLOW] /= longer[:, None]
    # The first guess misses the truth by a different amount in each person, and so in each copy.
    stray = np.where(np.isfinite(problem.spread), np.maximum(problem.spread, _LEAST_SPREAD), 0)
    copies.anchor[:] = x + stray * random.standard_normal((draws, len(x)))

    refits, cost = descend(copies, np.tile(x, (draws, 1, 1)), iterations=30, tolerance=1e-3)
    distance = np.where(np.isfinite(cost), np.abs(refits[:, 0] - x), np.inf)
    return np.sort(distance, axis=0)[int(np.ceil(LEVEL * (draws + 1) - 1e-9)) - 1]


def _rests_on_assumptions(problem: Problem, x: Floats, doubts: Mapping[str, float]) -> Floats:
    """`(free,)`: how far each logarithm moves when what the preset assumes takes other plausible values."""
    changes = [(name, factor**sign) for name, factor in doubts.items() for sign in (-1, 1)]
    variants = problem.take(np.zeros(3 + len(changes), dtype=int))
    variants.measured[1:3, MVP] = _VENOUS_PRESSURES
    for row, (name, factor) in enumerate(changes, start=3):
        variants.values[row, NAMES.index(name)] *= factor
    refits, _ = descend(variants, np.tile(x, (len(variants.values), 1, 1)), iterations=30, tolerance=1e-3)
    return np.abs(refits[1:, 0] - refits[0]).max(axis=0)
