"""Recordings, and the beats and breaths in them."""

from typing import TYPE_CHECKING

from iml.base.lazy import lazy_getattr

if TYPE_CHECKING:
    from iml.signals.beats.detect import find_beats
    from iml.signals.beats.representative import representative_beat
    from iml.signals.recordings.channel import Channel
    from iml.signals.recordings.read import read_recording
    from iml.signals.recordings.recording import Recording
    from iml.signals.recordings.roles import Role
    from iml.signals.shape import shape_features

__all__ = [
    "Channel",
    "Recording",
    "Role",
    "find_beats",
    "read_recording",
    "representative_beat",
    "shape_features",
]

# Imported on first use, so that reading a table does not wait for SciPy's filters.
_HOMES = {
    "Channel": "recordings.channel",
    "Recording": "recordings.recording",
    "Role": "recordings.roles",
    "find_beats": "beats.detect",
    "read_recording": "recordings.read",
    "representative_beat": "beats.representative",
    "shape_features": "shape",
}
__getattr__ = lazy_getattr(__name__, _HOMES)
