"""A recording saved as a table: a row for each sample, a column for each channel."""

import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd

from iml.base.arrays import Floats
from iml.base.errors import InputError
from iml.base.text import count
from iml.base.units import convert, known_unit, split_unit
from iml.signals.recordings.channel import Channel
from iml.signals.recordings.clock import check_rising, holds_clock, past_midnight, read_times, time_headers
from iml.signals.recordings.recording import NoSignal, Recording
from iml.signals.tables import find_column
from iml.signals.tables.cells import Cells, cell_blocks

_SINGLE_PRECISION_BYTES = 50 * 2**20
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b)\W*(?:hz\W*)?(\d+(?:[.,]\d+)?)(?![\d.,])\W*(k?)(?:hz|$)",
    re.IGNORECASE,
)


def read_table_recording(path: Path, sheet: str | None, rate: float | None, time: str | None) -> Recording:
    """Every column of numbers as a channel. See `read_recording`."""
    blocks = cell_blocks(path, sheet)
    first = next(blocks)
    clocks = _clock_headers(first, time)
    signals = [header for header in first.frame if header not in clocks and _holds_numbers(first, header)]
    if not signals:
        raise NoSignal(f"{path}: no column holds a signal. Its columns are: {', '.join(first.frame)[:200]}.")
    rate = rate or (None if clocks else _stated_rate(first))
    if rate is not None:
        clocks = []
    precision = np.float32 if path.stat().st_size > _SINGLE_PRECISION_BYTES else np.float64
    parts: dict[str, list[Floats]] = {header: [] for header in clocks + signals}
    rows, unread = [], dict.fromkeys(signals, 0)
    for block in itertools.chain([first], blocks):
        rows.append(block.frame.index.to_numpy(np.int32))
        for header in clocks:
            parts[header].append(read_times(block, header))
        for header in signals:
            values, bad = block.parse(header, first.unit(header))
            parts[header].append(np.where(np.abs(values) < 1e15, values, np.nan).astype(precision))
            if bad.any() and not unread[header]:
                first.notes.append(
                    f"{block.not_a_number(header, int(bad.argmax()))} Such cells were skipped."
                )
            unread[header] += int(bad.sum())
    notes = [note.replace(str(path), path.name) for note in first.notes]
    numbers = pd.Index(np.concatenate(rows))
    times = {
        header: _seconds(first, header, np.concatenate(parts.pop(header)), time, notes) for header in clocks
    }
    channels = []
    for header in signals:
        values, unit = np.concatenate(parts.pop(header)), first.unit(header)
        if not known_unit(unit) and not first.units.get(header) and " " in unit:
            unit = ""  # a remark in brackets
        if rate is not None:
            channels.append(Channel(values, rate, 0.0, header, unit))
            continue
        # With several time columns, each one times the channels to its right.
        left = [name for name in itertools.takewhile(header.__ne__, first.frame) if name in clocks]
        seconds = times[(left or clocks[:1])[-1]]
        if seconds[0] > seconds[-1] and (np.diff(seconds) < 0).all():  # newest first
            seconds, values = seconds[::-1], values[::-1]
        check_rising(seconds, numbers, str(path))
        if np.count_nonzero(~np.isnan(values) & ~np.isnan(seconds)) > 1:
            try:
                channels.append(Channel.from_samples(seconds, values, header, unit))
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
    if not channels:
        raise InputError(f"{path}: no channel has two samples.")
    return Recording(path, tuple(channels), tuple(notes), first.has_header)


def _clock_headers(cells: Cells, time: str | None) -> list[str]:
    if time is None:
        found = time_headers(cells)
        # Of neighbouring time columns, such as a clock and elapsed seconds, the finest serves.
        position = list(cells.frame).index
        groups = itertools.groupby(enumerate(found), lambda pair: position(pair[1]) - pair[0])
        return [
            max((name for _, name in group), key=lambda name: cells.frame[name].nunique())
            for _, group in groups
        ]
    bare = split_unit(time)[0]
    try:
        return [find_column(cells.frame, f"column {bare}" if bare.isdigit() else time)]
    except InputError as error:
        raise InputError(f"{cells.path}: {error}") from None


def _holds_numbers(cells: Cells, header: str) -> bool:
    if cells.frame[header].dtype.kind in "Mm":
        return False
    values, bad = cells.parse(header, cells.unit(header))
    return bool(bad.sum() <= np.count_nonzero(~np.isnan(values)))


def _stated_rate(cells: Cells) -> float:
    for row in cells.above:
        if found := _STATED_RATE.search(" ".join(row).strip()):
            rate = float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
            cells.notes.append(f"{cells.path.name}: the sampling rate of {rate:g} Hz is from its title rows.")
            return rate
    raise InputError(
        f"{cells.path}: no column holds rising times. Name one with time=, or give the sampling rate in Hz "
        "with rate=."
    )


def _seconds(cells: Cells, header: str, values: Floats, named: str | None, notes: list[str]) -> Floats:
    if untimed := int(np.isnan(values).sum()):
        notes.append(f'{cells.path.name}: {count(untimed, "row")} without a time in "{header}" skipped.')
    if holds_clock(cells, header):
        return past_midnight(values)
    unit = split_unit(named or "")[1] or cells.unit(header) or (header if known_unit(header) else "")
    if not unit:
        steps = np.abs(np.diff(values[:10_000]))
        step = np.median(steps[steps > 0]) if (steps > 0).any() else 0
        if step == 1:
            raise InputError(
                f'{cells.path}: "{header}" counts in ones, which may be samples, ms or s. Give the sampling '
                f"rate with rate=, or the unit as in 'time={header} (ms)'."
            )
        unit = "ms" if 0.2 <= step <= 25 and len(steps) > 50 and np.mean(steps == 0) < 0.5 else "s"
        if unit == "ms":
            notes.append(
                f'{cells.path.name}: "{header}" has no unit and steps by {step:g}, so ms is ASSUMED.'
            )
    seconds = convert(values, unit, "s", f'{cells.path}, column "{header}"')
    first = seconds[np.argmax(~np.isnan(seconds))]
    return np.round(seconds - first, 6) if first > 1e8 else seconds  # a Unix time stamp
