"""Relaxation and contractility from ventricular pressure, beat by beat (de Vries 2018)."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.signal import savgol_coeffs

from iml.base.arrays import Floats
from iml.base.errors import InputError
from iml.estimation.lvad.beat import BEAT, end_diastole
from iml.estimation.lvad.cutting import RATE, Cutter, Window
from iml.estimation.lvad.faults import SUCTION, pressure_fault
from iml.estimation.lvad.resampling import at_monitor_rate
from iml.signals import Channel

INDICES = ("tau_p", "p_infinity", "edp", "dpdt_max", "contractility", "edv")
_SMOOTH, _SLOPE = (savgol_coeffs(31, 3, deriv=order, delta=1 / RATE, use="dot") for order in (0, 1))
_TAU = (5.0, 250.0)  # ms
_FEWEST = 12  # samples for the fit of three constants
_LOWEST_EDP = 2.0  # mmHg; below it, the ratio is mostly the sensor's offset


def ventricular_indices(
    pressure: ArrayLike, rate: float = RATE, volume: ArrayLike | None = None, suction: float = SUCTION
) -> pd.DataFrame:
    """A row for each beat, from one systolic peak to the next, of `(samples,)` mmHg and mL at `rate` Hz.

    Beats whose pressure falls below `suction` (mmHg) are flagged. The columns are:

        start, period, accepted, reason     s, s, and whether and why not the beat can be used
        tau_p, p_infinity                   ms and mmHg, of `(P₀ − P∞)·exp(−t/τ_p) + P∞`
        edp, dpdt_max                       mmHg and mmHg/s
        contractility                       `dpdt_max / edp`, 1/s
        edv                                 mL, if there is a volume
        note                                why an accepted beat lacks an index
    """
    signals = [np.asarray(signal, dtype=float) for signal in (pressure, volume) if signal is not None]
    if signals[0].ndim != 1 or signals[-1].shape != signals[0].shape:
        raise InputError("Pressure and volume must be sequences of one length.")
    return index_table(at_monitor_rate([Channel(signal, rate) for signal in signals]), suction)


def index_table(chunks: Iterable[Sequence[Floats]], suction: float = SUCTION) -> pd.DataFrame:
    """`ventricular_indices` of a stream at 1 kHz, whose chunks hold pressure and perhaps volume."""
    rows, cutter = [], None
    for chunk in chunks:
        cutter = cutter or Cutter(len(chunk))
        for window in cutter.feed(chunk):
            reason = pressure_fault(window, suction)
            found = {"note": ""} if reason else _indices(window)
            rows.append({**window.timing(), "accepted": not reason, "reason": reason, **found})
    kinds = {"start": float, "period": float, "accepted": bool, "reason": "str"}
    kinds |= {**dict.fromkeys(INDICES, float), "note": "str"}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def contractility_slope(beats: pd.DataFrame) -> float:
    """The least-squares slope of `dpdt_max` on `edp` through the origin, 1/s. NaN if there is no beat."""
    beats = beats.dropna(subset="contractility")
    return float(beats["dpdt_max"] @ beats["edp"] / (beats["edp"] @ beats["edp"])) if len(beats) else math.nan


def _indices(window: Window) -> dict[str, Any]:
    raw = window.raw[0]
    pressure, slope = (np.correlate(raw, weights, mode="same")[BEAT] for weights in (_SMOOTH, _SLOPE))
    found: dict[str, Any] = {}
    notes = []
    filled = end_diastole(slope)
    if len(window.raw) > 1:
        volume = np.correlate(window.raw[1], _SMOOTH, mode="same")[BEAT]
        if (corner := filled_corner(pressure, volume)) is None:
            notes.append("no loop in the volume, so EDP is from pressure")
        else:
            filled, found["edv"] = corner, volume[corner]
    edp = pressure[filled]
    found |= {"edp": edp, "dpdt_max": slope.max()}
    if edp >= _LOWEST_EDP:
        found["contractility"] = slope.max() / edp
    else:
        notes.append(f"EDP is under {_LOWEST_EDP:g} mmHg")

    steepest = int(slope.argmin())
    fall = pressure[steepest:]
    length = int(np.argmax(fall <= max(edp, fall.min())))  # to where filling begins
    if fit := fit_relaxation(raw[BEAT][steepest : steepest + length]):
        found["tau_p"], found["p_infinity"] = fit
    else:
        notes.append("the fall is too short, or no exponential")
    return {**found, "note": "; ".join(notes)}


def filled_corner(pressure: Floats, volume: Floats) -> int | None:
    """The lower right corner of a pressure–volume loop, or None if it has none.

    Among samples with volume above and pressure below the beat's means, it has the largest product of the
    distances from those means. The product of `P` and `V` themselves would peak half way up the upstroke.
    """
    product = np.maximum(volume - volume.mean(), 0) * np.maximum(pressure.mean() - pressure, 0)
    return int(product.argmax()) if product.max() > 1e-6 else None


def fit_relaxation(fall: Floats) -> tuple[float, float] | None:
    """`τ_p` (ms) and `P∞` (mmHg) of `(P₀ − P∞)·exp(−t/τ_p) + P∞`, fitted to `(samples,)` mmHg at 1 kHz.

    For a given `τ_p` the rest is linear, so only `τ_p` is searched. None if it ends at a bound.
    """
    if len(fall) < _FEWEST:
        return None
    time, centred = np.arange(len(fall)) * 1000 / RATE, fall - fall.mean()

    def line(log_tau: float) -> tuple[float, float]:
        decay = np.exp(-time / math.exp(log_tau))
        spread = decay - decay.mean()
        size = (spread @ centred) / (spread @ spread)
        return -size * (spread @ centred), fall.mean() - size * decay.mean()

    low, high = np.log(_TAU)
    best = minimize_scalar(lambda x: line(x)[0], bounds=(low, high), options={"xatol": 1e-4}).x
    return (math.exp(best), line(best)[1]) if low + 0.01 < best < high - 0.01 else None
