"""What is known before training: clues, each a change to the naive prediction with a prior on its gain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from iml.base.arrays import Floats, Texts
from iml.cohorts.population import typical_pressure
from iml.estimation import priors
from iml.learning.examples import PRESSURES, Examples
from iml.learning.hybrids.arteries import arterial_shapes, unit_shapes
from iml.learning.shapes import envelope_of
from iml.physics import simulate

# SBP and DBP within age and sex: SDs of 15 and 11 mmHg, and a correlation of 0.45 (NHANES 2015–16).
_POPULATION = np.array([[15.0**2, 0.45 * 15 * 11], [0.45 * 15 * 11, 11.0**2]])
_READING_SD = np.array([6.0, 7.0])  # mmHg, of one reading; our assumption
_TYPICAL_PULSE = 40.0  # mmHg
# The rise of end-systolic pressure from rest to peak, mmHg per beat a minute (Chantler et al. 2008).
_RISE_MEN, _RISE_WOMEN = (200 - 137) / (146 - 66), (173 - 134) / (148 - 70)


@dataclass(frozen=True)
class Clue:
    """`change` is `(rows, outputs)`. Its gain is `gain ± sd` beforehand: one number, or one an output.

    A `centred` clue says only how people differ, so the training people's mean is taken from it. One that
    `foretells` says what the stimulus does.
    """

    change: Floats
    gain: Any
    sd: float
    centred: bool = False
    foretells: bool = False


def find_clues(examples: Examples, naive: Floats, physics: bool, norms: bool) -> dict[str, Clue]:
    """The clues that these examples allow, by name. No row's clue depends on another row."""
    clues: dict[str, Clue] = {}
    if examples.baseline is not None:
        clues |= _from_baseline(examples, naive)
    if norms and examples.baseline is not None:
        clues |= _from_norms(examples, naive, physics)
    if physics and examples.estimate is not None:
        clues |= _from_physics(examples, naive)
    return clues


def numbers(examples: Examples, name: str) -> Floats:
    """`(rows,)`: a feature, NaN where the examples lack it or it is no number."""
    return pd.to_numeric(examples.features.reindex(columns=[name])[name], errors="coerce").to_numpy(float)


def ages(examples: Examples) -> Floats:
    """`(rows,)` years, with a typical age where none is known."""
    return priors.fill(numbers(examples, "age"), priors.AGE)


def sexes(examples: Examples) -> Texts:
    """`(rows,)` "M" or "F"; anything else is unknown."""
    return examples.features.reindex(columns=["sex"])["sex"].to_numpy(object)


def _from_baseline(examples: Examples, naive: Floats) -> dict[str, Clue]:
    """Part of what sets a baseline apart is noise, and will not be there next time."""
    clues = {"regression to the study's mean": Clue(naive, -0.07, 0.1, centred=True)}
    if examples.is_curve:
        shape = unit_shapes(naive) * _TYPICAL_PULSE
        clues["regression to the mean shape"] = Clue(shape, -0.2, 0.2, centred=True)
    return clues


def _from_norms(examples: Examples, naive: Floats, physics: bool) -> dict[str, Clue]:
    outputs, features = examples.outputs, examples.features
    if not (examples.is_curve or set(PRESSURES) <= set(outputs)):
        return {}
    sex = sexes(examples)
    columns = [] if examples.is_curve else [outputs.index(name) for name in PRESSURES]
    readings = envelope_of(naive)[:, ::-1] if examples.is_curve else naive[:, columns]
    typical = typical_pressure(ages(examples), sex)
    # The posterior mean of the true pressures, less the reading.
    shift = np.linalg.solve(_POPULATION, (typical - readings).T).T * _READING_SD**2
    name = "regression to the norm for age and sex"
    if examples.is_curve:
        change = shift[:, 1:] + unit_shapes(naive) * (shift[:, :1] - shift[:, 1:])
        return {name: Clue(change, 0.4, 0.3)}
    clues = {name: Clue(shift @ np.eye(len(outputs))[columns], 0.9, 0.5)}
    if "stages" in examples.given:
        beats = np.maximum(features["heart_rate"] - features["rest_rate"], 0).to_numpy()
        rise = np.outer(beats * priors.by_sex(sex, _RISE_MEN, _RISE_WOMEN), np.array(outputs) == "sbp")
        clues["published rise of SBP with heart rate"] = Clue(
            rise, 0.75 if physics else 0.9, 0.25, foretells=True
        )
    return clues


def _from_physics(examples: Examples, naive: Floats) -> dict[str, Clue]:
    estimate, given = examples.require("estimate"), examples.given
    if examples.envelope is not None:
        pulse = np.diff(examples.envelope)
        clues = {"the fitted circulation": Clue(unit_shapes(estimate) * pulse, 0.0, 0.07, centred=True)}
        if "flow" in examples.curves and "beat_period" in given:
            flow, period = examples.curves["flow"], given["beat_period"]
            shapes = arterial_shapes(flow, period, examples.envelope, ages(examples))
            clues |= {name: Clue(shape * pulse, 0.15, 0.3, centred=True) for name, shape in shapes.items()}
        return clues
    if "baseline_parameters" in given:
        # The difference of two simulations is free of the fit's own error.
        rest = simulate(given["baseline_parameters"])
        before = rest.pressure if examples.is_curve else np.column_stack([rest.sbp, rest.dbp])
        return {"the simulated change": Clue(np.nan_to_num(estimate - before), 0.8, 0.4, foretells=True)}
    if "stages" in given:
        # Aal (2022) found the model's SBP too low, and its DBP far too high.
        gain = np.array([{"sbp": 0.3, "dbp": 0.0}.get(name, 0.7) for name in examples.outputs])
        return {"the simulated change": Clue(estimate - naive, gain, 0.2, foretells=True)}
    trust = 1.0 if examples.baseline is None else 0.7
    return {"the mechanistic estimate": Clue(estimate - naive, trust, 0.4, foretells=True)}
