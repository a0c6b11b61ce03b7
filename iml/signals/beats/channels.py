"""Which channels of a recording the beats come from."""

import dataclasses
from pathlib import Path

import numpy as np

from iml.base.errors import InputError
from iml.base.units import quantity_of
from iml.signals.beats.options import Options
from iml.signals.recordings import roles
from iml.signals.recordings.channel import Channel
from iml.signals.recordings.read import read_recording
from iml.signals.recordings.recording import NoSignal, Recording

_SLOWEST = 2.0  # Hz; anything slower is a list of readings or settings


def pressure_channel(recording: Recording, options: Options) -> tuple[Channel, bool, bool]:
    """The pressure in mmHg, whether it is a ventricle's, and whether its scale is the instrument's own.

    One without such a scale, as from a tonometer, is brought near to the cuff values.
    """
    found = (
        _arterial_or_ventricular(recording)
        if options.pressure is None
        else recording.channel(options.pressure)
    )
    if found.rate < _SLOWEST:
        raise NoSignal(
            f'{recording.path}: "{found.name}" has {found.rate:.3g} samples a second, so it is no waveform. '
            "If that rate is wrong, give rate= or the unit of the time column."
        )
    role, quantity = roles.ARTERIAL_PRESSURE, quantity_of(found.unit)
    if options.sbp is not None and options.dbp is not None and quantity != "pressure":
        if found.unit and quantity not in ("voltage", "arbitrary"):
            recording.in_unit(found, role)  # refuses the unit by name
        low, high = found.between(options.start, options.stop).percentiles(3, 98)
        gain = (options.sbp - options.dbp) / (high - low) if high > low else 0.0
        return found.with_values(options.dbp + gain * (found.values - low), "mmHg"), False, False
    ventricular = _is_ventricular(found)
    try:
        return (
            recording.in_unit(found, roles.VENTRICULAR_PRESSURE if ventricular else role),
            ventricular,
            True,
        )
    except InputError as error:
        if quantity not in ("voltage", "arbitrary") and found.unit:
            raise
        raise InputError(f"{error} If it is not calibrated, give the cuff's sbp= and dbp=.") from None


def _arterial_or_ventricular(recording: Recording) -> Channel:
    found = recording.find(roles.ARTERIAL_PRESSURE) or recording.find(roles.VENTRICULAR_PRESSURE)
    if found is None and len(recording.channels) == 1 and not recording.named:
        found = recording.channels[0]
    if found is None:
        raise recording.lacks(roles.ARTERIAL_PRESSURE)
    airway = recording.find(roles.AIRWAY_PRESSURE)
    telling = roles.first_word(found.name, roles.ARTERIAL_PRESSURE.words) is not None
    if airway and airway.name == found.name and not telling and recording.find(roles.AIRWAY_FLOW):
        raise NoSignal(
            f'{recording.path}: its pressure and flow look like a ventilator\'s. If "{found.name}" is a '
            "blood pressure, name it with pressure=."
        )
    return found


def _is_ventricular(channel: Channel) -> bool:
    if (
        roles.first_word(channel.name, f"{roles.VENTRICULAR_PRESSURE.words} lv ventricular ventricle")
        is not None
    ):
        return True
    named_arterial = roles.first_word(channel.name, roles.ARTERIAL_PRESSURE.words) is not None
    return not named_arterial and roles.VENTRICULAR_PRESSURE.looks(channel) and not _mostly_zeroed(channel)


def _mostly_zeroed(channel: Channel) -> bool:
    """An arterial line that lay open to air for minutes is low for long, and a ventricle in every beat."""
    size = max(1, round(3 * channel.rate))
    windows = channel.values[: len(channel.values) // size * size].reshape(-1, size)[
        :: len(channel.values) // 10**6 + 1
    ]
    top, bottom = np.fmax.reduce(windows, axis=1), np.fmin.reduce(windows, axis=1)
    pulsing = top > 0.5 * channel.percentiles(90)[0]
    return bool(pulsing.any() and np.median(bottom[pulsing] / top[pulsing]) > 0.28)


def flow_channel(recording: Recording, pressure: Channel, options: Options) -> tuple[Channel | None, bool]:
    """The aortic flow in mL/s or its velocity in cm/s, forward positive, and whether another file held it."""
    if options.flow is False:
        return None, False
    name, apart = options.flow, _is_file(options.flow, recording)
    if apart:
        recording, name = read_recording(Path(str(name))), options.flow_channel
    flow, velocity = (
        dataclasses.replace(role, setting="flow_channel" if apart else "flow")
        for role in (roles.AORTIC_FLOW, roles.AORTIC_VELOCITY)
    )
    if name is not None:
        found: Channel | None = recording.channel(str(name))
    else:
        others = tuple(channel for channel in recording.channels if apart or channel.name != pressure.name)
        rest = dataclasses.replace(recording, channels=others)
        found = rest.find(flow) or (rest.find(velocity) if rest.named else None)
        if (
            apart
            and found is None
            and len(others) == 1
            and roles.first_word(others[0].name, flow.never) is None
        ):
            found = others[0]
    if found is None:
        if apart:
            raise InputError(str(recording.lacks(flow)))
        return None, False
    quantity = quantity_of(found.unit)
    called = roles.first_word(f"{found.name} {recording.path.stem if apart else ''}", "velocity vel doppler")
    is_velocity = quantity == "velocity" or (
        quantity is None and (called is not None or bool(options.diameter))
    )
    found = recording.in_unit(found, velocity if is_velocity else flow)
    lowest, highest = found.percentiles(2, 98)
    if -lowest > highest:
        found = found.with_values(
            -found.values, found.unit, f'"{found.name}" points down, and was turned over.'
        )
    return found, apart


def _is_file(flow: object, recording: Recording) -> bool:
    if flow is None or any(flow == channel.name for channel in recording.channels):
        return False
    path = Path(str(flow))
    suffixes = (".csv", ".txt", ".tsv", ".xlsx", ".hea", ".edf", ".mat", ".parquet", ".dat")
    return isinstance(flow, Path) or path.suffix.lower() in suffixes or path.expanduser().is_file()
