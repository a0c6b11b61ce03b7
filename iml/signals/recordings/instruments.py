"""The binary formats: WFDB, EDF and LabChart's MATLAB export."""

import functools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from iml.base.arrays import Floats
from iml.base.errors import InputError, import_extra
from iml.signals.recordings.channel import MOST_SAMPLES, Channel
from iml.signals.recordings.recording import Recording


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """These libraries answer a damaged file with any exception at all."""
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield caught
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except FileNotFoundError as error:
        raise InputError(
            f"{path}: it needs {Path(error.filename or '').name}, which is not beside it."
        ) from None
    except Exception as error:
        detail = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"{path}: this {kind} is damaged or cut short ({detail}).") from None


def read_wfdb(path: Path) -> Recording:
    """A PhysioNet record, of one segment or many, from its `.hea` file."""
    wfdb = import_extra("wfdb", "recordings", "Reading WFDB")
    record = str(path.resolve().with_suffix(""))

    def load(name: str, samples: float) -> Floats:
        if samples > MOST_SAMPLES:
            raise InputError(f'{path}: "{name}" has more than {MOST_SAMPLES:,} samples. Split the record.')
        with _reading(path, "WFDB record"):
            return wfdb.rdrecord(record, channel_names=[name], smooth_frames=False, return_res=32).e_p_signal[
                0
            ]

    with _reading(path, "WFDB record"):
        header = wfdb.rdheader(record, rd_segments=True)
        channels = {}
        # The segments know the units better than the layout header that comes first.
        for segment in filter(None, getattr(header, "segments", [header])):
            for name, unit, frames in zip(
                segment.sig_name, segment.units, segment.samps_per_frame, strict=True
            ):
                source = functools.partial(load, name, (header.sig_len or 0) * frames)
                channels[name] = Channel(source, header.fs * frames, 0.0, name or "", unit or "")
    return Recording(path, tuple(channels.values()))


def read_edf(path: Path) -> Recording:
    """An EDF, EDF+ or BDF file."""
    edfio = import_extra("edfio", "recordings", "Reading EDF")

    def load(signal: Any) -> Floats:
        with _reading(path, "EDF file") as caught:
            values = signal.data
        if caught:
            raise InputError(f'{path}: "{signal.label}" has no valid calibration.')
        return values

    with _reading(path, "EDF file") as caught:
        read = edfio.read_bdf if path.suffix.lower() == ".bdf" else edfio.read_edf
        edf = read(path, header_encoding="latin-1")
        # A recorder that was not stopped in good order leaves the count at −1, and loses nothing.
        if complaints := [item for item in caught if "indicates -1" not in str(item.message)]:
            raise ValueError(complaints[-1].message)
        if not edf.is_continuous:
            raise InputError(
                f"{path}: this EDF+ file is discontinuous. Export it as continuous EDF or as text."
            )
        channels = [
            Channel(
                functools.partial(load, item),
                item.sampling_frequency,
                0.0,
                item.label,
                item.physical_dimension,
            )
            for item in edf.signals
        ]
    return Recording(path, tuple(channels))


def read_labchart(path: Path) -> Recording:
    """LabChart's export to MATLAB. Its blocks follow one another, with a gap of a second between them."""
    from scipy.io import loadmat

    with _reading(path, "MATLAB file"):
        try:
            content = loadmat(path)
        except NotImplementedError:
            raise InputError(f"{path}: iml does not read MATLAB 7.3 files. Save it again with -v7.") from None
        if not {"data", "datastart", "dataend", "samplerate", "titles"} <= set(content):
            raise InputError(f"{path}: this MATLAB file is not LabChart's export. Save the signals as CSV.")
        rates, present = content["samplerate"], content["datastart"] > 0
        sizes = content["dataend"] - content["datastart"] + 1
        lengths = np.where(present, sizes / np.where(present, rates, 1), 0).max(axis=0)
        starts = np.cumsum(lengths + 1) - (lengths + 1)
        channels = [_labchart_channel(content, int(k), starts) for k in np.flatnonzero(present.any(axis=1))]
    joined = f"{path.name}: its {len(starts)} blocks were joined, with a gap of 1 s after each."
    return Recording(path, tuple(channels), (joined,) if len(starts) > 1 else ())


def _labchart_channel(content: dict[str, Any], k: int, starts: Floats) -> Channel:
    blocks = np.flatnonzero(content["datastart"][k] > 0)
    name = str(content["titles"][k]).strip()
    rate, unit_number = content["samplerate"][k, blocks[0]], int(content["unittextmap"][k, blocks[0]])
    alike = (content["samplerate"][k, blocks] == rate) & (content["unittextmap"][k, blocks] == unit_number)
    pieces, size = [], 0
    for block in blocks[alike]:
        first, last = int(content["datastart"][k, block]), int(content["dataend"][k, block])
        values = content["data"].ravel()[first - 1 : last].astype(np.float32)
        if "scaleunits" in content:  # the 16-bit form of the export
            values = (values + content["scaleoffset"][k, block]) * content["scaleunits"][k, block]
        gap = round(starts[block] * rate) - size
        if len(values) != last - first + 1 or size + gap > MOST_SAMPLES:
            raise ValueError("a channel runs past the end of the data")
        pieces += [np.full(gap, np.nan, np.float32), values]
        size += gap + len(values)
    unit = str(content["unittext"][unit_number - 1]).strip() if unit_number > 0 else ""
    notes = (
        () if alike.all() else (f'"{name}": blocks with another rate or unit than its first were skipped.',)
    )
    return Channel(np.concatenate(pieces), rate, 0.0, name, unit, notes)
