"""Knowing a run that was killed from one that is still going.

A process that is killed outright cannot mark its run. So each run holds a lock in the cache while it
lives, and the next command on that host marks the runs whose lock is free.
"""

import platform
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from iml.base.cache import cache_folder, digest


@contextmanager
def lease(client: Any, run_id: str) -> Iterator[None]:
    """Hold the run as alive for the block."""
    note = _folder(client) / f"{run_id}.run"
    with ExitStack() as stack:
        with suppress(OSError):  # with no cache, a killed run stays "running"
            note.parent.mkdir(parents=True, exist_ok=True)
            stack.callback(_forget, note)
            stack.enter_context(FileLock(note.with_suffix(".lock")))
            note.touch()
        yield


def mark_abandoned(client: Any) -> None:
    """Mark as killed the runs whose process has gone."""
    from mlflow.exceptions import MlflowException

    for note in list(_folder(client).glob("*.run")):
        with suppress(OSError):  # the lock is held, so the run lives
            with FileLock(note.with_suffix(".lock"), blocking=False), suppress(MlflowException):
                if client.get_run(note.stem).info.status == "RUNNING":
                    client.set_terminated(note.stem, "KILLED")
            _forget(note)


def _folder(client: Any) -> Path:
    return cache_folder() / "runs" / digest(client.tracking_uri, platform.node())


def _forget(note: Path) -> None:
    for path in (note, note.with_suffix(".lock")):
        with suppress(OSError):
            path.unlink()
