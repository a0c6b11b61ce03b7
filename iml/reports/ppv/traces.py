"""Figures of a few breaths: the airway, the muscles and the pulse."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from iml.estimation.respiratory.comparison import TEST
from iml.estimation.respiratory.examination import Examination
from iml.estimation.respiratory.virtual import VirtualPatient, model_beats
from iml.reports.figures import BLUE, GREEN, GREY, INK, RED, panels, styled

_BREATHS = 4
_SIZE = (8.4, 1.35)


@styled
def draw_virtual(patient: VirtualPatient) -> Figure:
    """The last four breaths."""
    air, blood, beats = patient.breathing, patient.blood, patient.beats
    shown = patient.breaths.tail(_BREATHS)
    figure, axes = panels(5, origin="simulated_by_us", size=_SIZE, sharex=True)
    axes[0].plot(air.time, air.pressure[0], color=INK, label="airway")
    axes[0].plot(air.time, air.pleural[0], color=BLUE, label="pleura")
    if air.muscles.any():
        axes[0].plot(air.time, air.muscles[0], color=GREEN, label="muscles")
    axes[1].plot(air.time, air.flow[0], color=INK)
    axes[2].plot(blood.time, blood.pressure[0], color=RED, linewidth=1)
    axes[3].plot(beats.start, beats.sbp - beats.dbp, "o-", color=RED, markersize=3)
    # From one diastole to the next, so that each ejection is whole.
    edges = np.searchsorted(blood.time, beats.start - 0.15)
    for flow, colour, label in ((blood.pulmonary_flow, BLUE, "right"), (blood.flow, RED, "left")):
        strokes = np.add.reduceat(flow[0], edges)[:-1] * blood.time[1]
        axes[4].plot(beats.start[:-1], strokes, "o-", color=colour, markersize=3, label=label)
    labels = ["pressure\n(cmH₂O)", "airway flow\n(L/s)", "aorta\n(mmHg)", "pulse pressure\n(mmHg)"]
    _finish(figure, axes, [*labels, "stroke volume\n(mL)"], shown)
    return figure


@styled
def draw_recorded(found: Examination, origin: str) -> Figure:
    """Four breaths from the middle of the test, or else of the recording, with the model's beside them."""
    breaths = found.breaths
    candidates = breaths[(breaths.role == TEST) & breaths.get("valid", True)] if found.model else breaths
    middle = (candidates if len(candidates) else breaths).index
    shown = breaths.loc[: middle[len(middle) // 2] + _BREATHS // 2].tail(_BREATHS)
    span = shown.start.iloc[0] - 2, shown.start.iloc[-1] + shown.period.iloc[-1] + 2
    rows: dict[str, list[tuple[Any, Any]]] = {}
    if respiration := found.respiration:
        airway = respiration.airway
        rows["airway\n(cmH₂O)"] = [(airway.time, airway.pressure)]
        rows["airway flow\n(L/s)"] = [(airway.time, airway.flow)]
        if respiration.mechanics:
            rows["estimated\neffort (cmH₂O)"] = [(airway.time, respiration.muscles)]
    if found.pressure and found.beats is not None:
        rows["artery\n(mmHg)"] = [(found.pressure.time, found.pressure.values)]
        rows["pulse pressure\n(% of mean)"] = [_swing(found.beats, span)]
    if found.blood and found.breathing:
        time = found.breathing.time
        rows["airway flow\n(L/s)"].append((time, found.breathing.flow[0]))
        rows["artery\n(mmHg)"].append((time, found.blood.pressure[0]))
        rows["pulse pressure\n(% of mean)"].append(_swing(model_beats(found.blood, time[0]), span))
    figure, axes = panels(len(rows), origin=origin, size=_SIZE, sharex=True)
    for ax, (label, lines) in zip(axes, rows.items(), strict=True):
        for (time, values), colour, name in zip(lines, (INK, RED), ("patient", "model"), strict=False):
            inside = (time >= span[0]) & (time <= span[1])
            style = {"marker": "o", "markersize": 3} if label.startswith("pulse") else {}
            ax.plot(time[inside], values[inside], color=colour, linewidth=1, label=name, **style)
    _finish(figure, axes, list(rows), shown)
    return figure


def _swing(beats: pd.DataFrame, span: tuple[float, float]) -> tuple[Any, Any]:
    beats = beats[beats.start.between(*span)]
    pulse = (beats.sbp - beats.dbp).where(beats.accepted)
    return beats.start.to_numpy(), 100 * (pulse / pulse.mean()).to_numpy()


def _finish(figure: Figure, axes: Any, labels: list[str], breaths: pd.DataFrame) -> None:
    span = breaths.start.iloc[0] - 0.5, breaths.start.iloc[-1] + breaths.period.iloc[-1]
    for ax, label in zip(axes, labels, strict=True):
        ax.set(ylabel=label, xlim=span)
        points = [line.get_xydata().T for line in ax.lines]
        seen = np.concatenate([y[(x >= span[0]) & (x <= span[1])] for x, y in points])
        if len(seen := seen[np.isfinite(seen)]):
            margin = max(0.08 * np.ptp(seen), 0.02)
            ax.set_ylim(seen.min() - margin, seen.max() + margin)
        if len(ax.lines) > 1:
            ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        for start, length in zip(breaths.start, breaths.get("inspiratory_time", []), strict=False):
            ax.axvspan(start, start + length, color=GREY, alpha=0.13, linewidth=0)
    axes[-1].set_xlabel("time (s)")
    figure.align_ylabels()
