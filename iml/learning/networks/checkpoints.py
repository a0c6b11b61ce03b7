"""Letting a training run that was killed go on from where it stopped."""

import dataclasses
import inspect
import io
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch.callbacks import Checkpoint

from iml.base.atomic import atomic_file
from iml.base.cache import code_digest, digest
from iml.learning.networks.problem import Problem, Schedule

SECONDS_BETWEEN_SAVES = 2.0
_MOST_OVERHEAD = 0.02


def training_key(problems: list[Problem], schedule: Schedule, seed: int, penalty: Any) -> str:
    """A digest of all that decides a training run."""
    arrays = [part for p in problems for part in (p.x, p.y, p.offset, p.scale, p.flow, p.period, *p.held)]
    settings = [getattr(schedule, field.name) for field in dataclasses.fields(Schedule)]
    about = [repr(settings), seed, torch.__version__, code_digest("learning/networks")]
    if penalty is not None:
        about.append(repr({key: value for key, value in vars(penalty).items() if key[0] != "_"}))
        about += [tensor.tolist() for tensor in (*penalty.parameters(), *penalty.buffers())]
        with suppress(OSError, TypeError):  # a class typed at a prompt has no file
            about.append(Path(inspect.getfile(type(penalty))).read_text(encoding="utf-8"))
    return digest(*arrays, *about)


class Keeper(Checkpoint):
    """Saves the trainer's state every few seconds, between epochs. A short run saves nothing."""

    def __init__(self, path: Path) -> None:
        self._path, self._due = path, float("inf")
        self._finished = False

    def fit(self, trainer: Any, module: Any) -> None:
        """`trainer.fit`, from the saved state if there is a sound one."""
        try:
            content = self._path.read_bytes()
            state = torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
        except Exception:  # none, or a damaged one, on which torch raises errors of many kinds
            state = None
        if state is None:
            trainer.fit(module)
        elif state["finished"]:
            module.load_state_dict(state["state_dict"])
            return
        else:
            with tempfile.TemporaryDirectory() as folder:  # a copy, as another job may replace the file
                (Path(folder) / "last.ckpt").write_bytes(content)
                trainer.fit(module, ckpt_path=Path(folder) / "last.ckpt")
        if self._path.exists():  # the command may yet be killed in a later step
            self._finished = True
            self._save(trainer)

    def on_train_start(self, *_: Any) -> None:
        self._due = time.monotonic() + SECONDS_BETWEEN_SAVES

    def on_train_epoch_end(self, trainer: Any, _: Any) -> None:
        if time.monotonic() >= self._due and not trainer.should_stop:
            self._save(trainer)

    def on_save_checkpoint(self, _trainer: Any, _module: Any, checkpoint: dict[str, Any]) -> None:
        checkpoint["finished"] = self._finished

    def _save(self, trainer: Any) -> None:
        start = time.monotonic()
        with suppress(OSError), atomic_file(self._path) as scratch:  # training can do without
            trainer.save_checkpoint(scratch, weights_only=False)  # with the optimiser's state
        now = time.monotonic()
        self._due = now + max(SECONDS_BETWEEN_SAVES, (now - start) / _MOST_OVERHEAD)
