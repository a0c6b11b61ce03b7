"""Resistance and compliance from passive breaths, and telling which breaths those are.

With the muscles silent, P_aw = R·flow + V/C + P₀ (cmH₂O, L, s). With them active, an effort that follows
flow or volume cannot be told from a lower resistance or a higher compliance.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.ndimage import binary_opening

from iml.base.arrays import Bools, Floats
from iml.signals.breaths import Airway

FEWEST_BREATHS = 5
SMOOTHING = 0.1  # s. The equation is linear, so it holds for smoothed signals too.
_MOST_MISFIT = 0.03  # of the breath's swing in pressure
_MOST_PULL = 0.15  # cmH₂O
_LEAD = 0.3  # s before a breath, in which an effort to trigger it would begin


@dataclass(frozen=True)
class Mechanics:
    """`resistance` (cmH₂O·s/L) and `compliance` (L/cmH₂O), fitted on this many `breaths`.

    The margins are half-widths of 95% intervals, from the spread between breaths. They do not cover
    an effort that all the breaths share. Values that were given, not fitted, have no breaths.
    """

    resistance: float
    compliance: float
    resistance_margin: float = np.nan
    compliance_margin: float = np.nan
    breaths: int = 0


def fit_each_breath(airway: Airway, breaths: pd.DataFrame) -> pd.DataFrame:
    """Each breath's least-squares fit as if it were passive, and two signs that it was not.

    Columns: `resistance`; `elastance` (1/C); `misfit`, the RMS residual as a share of the swing in
    pressure; `pull`, the effort (cmH₂O) that was drawing air in when the ventilator began to push.
    """
    signals = (airway.pressure, airway.flow, airway.volume(), airway.flow * np.abs(airway.flow))
    pressure, flow, volume, turbulent = (airway.smooth(signal, SMOOTHING) for signal in signals)
    lead, margin = round(_LEAD / airway.interval), round(SMOOTHING / airway.interval)
    fits = np.full((len(breaths), 4), np.nan)
    spans = zip(airway.index(breaths.start), airway.index(breaths.start + breaths.period), strict=True)
    for row, (first, last) in enumerate(spans):
        whole = slice(max(first - lead, margin), last - lead)
        if whole.stop - whole.start < 2 * lead or np.isnan(airway.flow[whole.start - margin : last]).any():
            continue
        design = np.column_stack([flow[whole], volume[whole] - volume[first], np.ones_like(flow[whole])])
        resistance, elastance, _ = np.linalg.lstsq(design, pressure[whole])[0]
        swing = np.ptp(pressure[whole])
        if swing < 1 or resistance <= 0 or elastance <= 0:
            continue
        # A tube's resistance rises with flow (Rohrer), and that must not count as effort.
        design = np.column_stack([design, turbulent[whole]])
        residual = design @ np.linalg.lstsq(design, pressure[whole])[0] - pressure[whole]
        rise = airway.pressure[whole] - pressure[whole.start]
        still = np.flatnonzero(rise[: np.argmax(rise > 0.4 * swing)] < 0.02 * swing)
        drawn = airway.flow[whole.start + still[-1]] - max(flow[whole.start], 0) if len(still) else 0.0
        fits[row] = resistance, elastance, residual.std() / swing, resistance * drawn
    return pd.DataFrame(fits, index=breaths.index, columns=["resistance", "elastance", "misfit", "pull"])


def find_passive(breaths: pd.DataFrame, fits: pd.DataFrame) -> Bools:
    """Which breaths lie in a run of five that show no sign of effort.

    Such a breath comes on the ventilator's timer, draws no air before the ventilator pushes, and fits
    the passive equation: well, and not much worse than the recording's best such run.
    """
    if len(breaths) < FEWEST_BREATHS:
        return np.zeros(len(breaths), dtype=bool)
    # One breath's pull is within the noise, so its neighbours have a say.
    around = {"window": 2 * FEWEST_BREATHS - 1, "center": True, "min_periods": 1}
    usual = breaths.period.rolling(**around).median()
    timed = (breaths.period - usual).abs() < 0.02 + 0.015 * usual
    quiet = timed & breaths.accepted & (fits.pull.rolling(**around).median() < _MOST_PULL)
    best = fits.misfit.where(quiet).rolling(FEWEST_BREATHS).max().min()
    quiet &= fits.misfit < np.clip(2.5 * best, 0.005, _MOST_MISFIT)
    return binary_opening(quiet.to_numpy(), np.ones(FEWEST_BREATHS))


def pool(fits: pd.DataFrame) -> Mechanics | None:
    """The mechanics of these breaths together; None if fewer than five have a fit."""
    fits = fits.dropna()
    if len(fits) < FEWEST_BREATHS:
        return None
    values: Floats = fits[["resistance", "elastance"]].to_numpy()
    resistance, elastance = values.mean(axis=0).tolist()
    margins = (stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)).tolist()
    return Mechanics(resistance, 1 / elastance, margins[0], margins[1] / elastance**2, len(values))
