"""What was kept of a recording, and why the rest was not."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from iml.base.arrays import Floats
from iml.base.text import count
from iml.reports.figures import BLUE, GREEN, GREY, INK, ORANGE, RED, SKY, joined, panels, styled
from iml.reports.page import Page
from iml.reports.wording import tallied
from iml.signals.beats.analysis import Analysis
from iml.signals.beats.representative import Representative, closed_curves
from iml.signals.recordings.channel import Channel
from iml.signals.shape import SAMPLES, find_notch

MOST_FIGURES = 12
_MOST_POINTS = 4000
_CLOSE_UP, _LONG = 10.0, 600.0  # s


def verdict(beats: pd.DataFrame) -> str:
    """One sentence on how many beats were kept."""
    reasons = beats.loc[~beats["accepted"], "reason"].value_counts()
    why = tallied(reasons.items())
    kept = f"{beats['accepted'].sum():,} of {count(len(beats), 'beat')} kept."
    return f"{kept} Rejected: {why}." if why else kept


def beats_page(
    name: str,
    summary: pd.DataFrame,
    beats: pd.DataFrame,
    figures: dict[str, Figure],
    notes: list[str],
    origin: str,
) -> Page:
    """The report. `figures` has one from `draw_beats` for each record that is shown."""
    page = Page(f"Beats of {name}", origin)
    page.verdict(verdict(beats))
    shown = summary.drop(columns=["status", "pulse_pressure"], errors="ignore")
    caption = "The representative beat: pressures in mmHg, times in s, rate per minute, volume in mL."
    page.table(shown.rename(columns=lambda column: column.replace("_", " ")), caption)
    if notes:
        page.heading("What was assumed or left out")
        page.notes(notes)
    for record, figure in figures.items():
        page.heading(record)
        page.figure(figure, verdict(beats[beats["record"] == record]))
    if len(summary) > len(figures) == MOST_FIGURES:
        page.text(f"Only the first {MOST_FIGURES} recordings are drawn. beats.csv has them all.")
    return page


@styled
def draw_beats(result: Analysis, title: str, origin: str) -> Figure:
    """The whole recording with its rejected beats, a close-up, and the representative beat."""
    trace, beats, beat = result.trace, result.beats, result.beat
    if trace is None:
        figure, (axes,) = panels(origin=origin, size=(9.6, 3.0))
        _draw_readings(axes, result)
        axes.set_title(f"{title}: readings, beat by beat")
        return figure
    figure, cells = panels(2, 3, origin=origin, size=(3.2, 2.5))
    whole, close, single = joined(cells[:3]), joined(cells[3:5]), cells[5]
    _draw_trace(whole, trace, beats)
    if trace.stop - trace.start > _LONG:  # single beats are too thin to see
        marks = beats.loc[~beats["accepted"], "start"]
        whole.plot(marks, np.zeros(len(marks)), "|", color=RED, transform=whole.get_xaxis_transform())
    whole.set_title(f"{title}: {trace.name}")
    middle = beats["start"].iloc[len(beats) // 2 if beat is None else beat.among[len(beat.among) // 2]]
    first = max(trace.start, min(middle - _CLOSE_UP / 2, trace.stop - _CLOSE_UP))
    part = trace.between(first, first + _CLOSE_UP)
    _draw_trace(close, part, beats)
    feet = beats[beats["start"].between(part.start, part.stop)]["start"]
    close.plot(feet, np.interp(feet, part.time, part.values), "o", color=INK, markersize=3)
    close.set_title("Close-up, with the foot of each beat")
    if beat is None:
        single.remove()
    else:
        if len(beat.used) == 1:
            _shade(whole, beats.iloc[beat.among], GREEN, "steadiest run")
            _shade(close, beats.iloc[beat.among], GREEN)
        _draw_representative(single, result, trace, beat)
    whole.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)
    return figure


def _draw_trace(axes: Any, trace: Channel, beats: pd.DataFrame) -> None:
    starts, rejected = beats["start"].to_numpy(), ~beats["accepted"].to_numpy()
    ends = starts + beats["period"].to_numpy()
    time, values = _envelope(trace)
    which = np.maximum(np.searchsorted(starts, time, "right") - 1, 0)
    inside = (time >= starts[which]) & (time <= ends[which])
    width = 0.6 if trace.stop - trace.start > 3 * _CLOSE_UP else 1.1
    kinds = {"in no beat": (~inside, GREY), "kept": (inside & ~rejected[which], BLUE)}
    for label, (mask, colour) in (kinds | {"rejected": (inside & rejected[which], RED)}).items():
        if mask.any():
            drawn = mask | np.append(False, mask[:-1])  # one point more, so that the colours meet
            axes.plot(time, np.where(drawn, values, np.nan), color=colour, linewidth=width, label=label)
    axes.set(xlabel="Time (s)", ylabel="Pressure (mmHg)", xlim=(trace.start, trace.stop))


def _envelope(trace: Channel) -> tuple[Floats, Floats]:
    """The trace, or for a long one the lowest and the highest value of each short stretch."""
    size = len(trace.values) // _MOST_POINTS
    if size < 3:
        return trace.time, trace.values
    edges = np.arange(0, len(trace.values), size)
    low, high = np.fmin.reduceat(trace.values, edges), np.fmax.reduceat(trace.values, edges)
    falling = trace.values[edges] > (low + high) / 2
    values = np.where(falling, [high, low], [low, high]).T.ravel()
    return trace.start + np.add.outer(edges, [0, size / 2]).ravel() / trace.rate, values


def _shade(axes: Any, run: pd.DataFrame, colour: str, label: str | None = None) -> None:
    first, last = run["start"].iloc[0], run["start"].iloc[-1] + run["period"].iloc[-1]
    axes.axvspan(first, last, color=colour, alpha=0.2, linewidth=1, label=label, zorder=0)


def _draw_representative(axes: Any, result: Analysis, trace: Channel, beat: Representative) -> None:
    time = np.arange(SAMPLES) * beat.period / SAMPLES
    if result.volume is not None:
        axes.plot(
            np.append(result.volume, result.volume[0]), np.append(beat.pressure, beat.pressure[0]), color=INK
        )
        axes.set(title="Representative beat", xlabel="Volume (mL)", ylabel="Pressure (mmHg)")
        return
    others = closed_curves(trace, result.beats.iloc[beat.among[:: len(beat.among) // 40 + 1]])
    axes.plot(time, others.T, color=SKY, linewidth=0.6, alpha=0.6)
    axes.plot(time, beat.pressure, color=INK)
    (notch,), (found,) = find_notch(beat.pressure, beat.period)
    if found and not result.ventricular:
        axes.plot(notch, np.interp(notch, time, beat.pressure), "o", color=INK, markersize=3)
        axes.annotate(
            "notch", (notch, np.interp(notch, time, beat.pressure)), (4, 8), textcoords="offset points"
        )
    axes.set(
        title=f"Representative of {count(len(beat.among), 'beat')}",
        xlabel="Time (s)",
        ylabel="Pressure (mmHg)",
    )
    if result.flow is not None:
        flow = axes.twinx()
        flow.plot(time, result.flow, color=ORANGE)
        flow.set_ylabel("Flow (mL/s)", color=ORANGE)
        flow.spines["right"].set_visible(True)


def _draw_readings(axes: Any, result: Analysis) -> None:
    beats = result.beats
    good, bad = beats[beats["accepted"]], beats[~beats["accepted"]]
    for name, label, colour in (("sbp", "systolic", BLUE), ("dbp", "diastolic", SKY)):
        axes.plot(good["start"], good[name], ".", color=colour, markersize=2, label=label)
        if len(good):
            axes.axhline(
                good[name].median(), color=INK, linewidth=0.8, label="median" if name == "dbp" else None
            )
    if len(bad):
        place = axes.get_xaxis_transform()
        axes.plot(bad["start"], np.full(len(bad), 0.02), "|", color=RED, transform=place, label="rejected")
    axes.set(xlabel="Time (s)", ylabel="Pressure (mmHg)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0, markerscale=2)
