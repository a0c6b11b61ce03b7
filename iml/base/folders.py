"""Result folders: filled out of sight, shown only when whole, never overwritten unasked."""

import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from iml import __version__
from iml.base.atomic import write_json
from iml.base.errors import InputError

MANIFEST = ".iml-result.json"
SETTINGS = "config.yaml"
_PARTIAL = ".partial-"


@contextmanager
def result_folder(out: str | Path, overwrite: bool = False) -> Iterator[Path]:
    """Give a scratch folder whose content appears at `out` if the block succeeds.

    Enter it before the work starts, so that a taken `out` is refused at once. With `overwrite`, an
    earlier result is replaced, and only after the new one is whole.
    """
    out = Path(out).expanduser()
    _check_free(out, overwrite)
    target = out.resolve()
    # An existing folder may be a mount or someone's working directory, so it is filled, not replaced.
    home = target if target.is_dir() else target.parent
    scratch = home / f"{_PARTIAL}{uuid.uuid4().hex[:8]}"
    scratch.mkdir(parents=True)
    try:
        yield scratch
        write_json({"version": 1, "iml": __version__, "files": _files(scratch)}, scratch / MANIFEST)
        _check_free(out, overwrite)
        if target.is_dir():
            _swap_content(scratch, target)
        else:
            scratch.rename(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _entries(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if not path.name.startswith(_PARTIAL)]


def _files(folder: Path) -> list[str]:
    found = (path.relative_to(folder) for path in folder.rglob("*") if not path.is_dir())
    return sorted(path.as_posix() for path in found if not path.parts[0].startswith(_PARTIAL))


def _check_free(out: Path, overwrite: bool) -> None:
    if not out.exists():
        return
    if not out.is_dir():
        raise InputError(f"{out}: this is a file, and out= must name a folder.")
    if not _entries(out):
        return
    try:
        ours = {*json.loads((out / MANIFEST).read_text(encoding="utf-8"))["files"], MANIFEST, SETTINGS}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{out}: this folder is not empty and is no iml result. Choose another out=."
        ) from None
    if not overwrite:
        raise InputError(
            f"{out}: this folder holds an earlier result. Choose another out=, or add overwrite=true."
        )
    if foreign := [name for name in _files(out) if name not in ours]:
        raise InputError(
            f"{out}: overwriting would lose {foreign[0]}, which iml did not write. Move it first."
        )


def _swap_content(scratch: Path, target: Path) -> None:
    earlier = target / f"{_PARTIAL}earlier-{uuid.uuid4().hex[:8]}"
    earlier.mkdir()
    # The manifest leaves first and arrives last: it is what marks a folder as whole.
    for path in sorted(_entries(target), key=lambda path: path.name != MANIFEST):
        path.rename(earlier / path.name)
    for path in sorted(_entries(scratch), key=lambda path: path.name == MANIFEST):
        path.rename(target / path.name)
    shutil.rmtree(earlier)
