"""Running Lightning's trainer on a stack of networks, quietly."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from iml.base.cache import checkpoint_path
from iml.base.errors import InputError
from iml.base.progress import progress
from iml.learning.networks.checkpoints import Keeper, training_key
from iml.learning.networks.problem import Problem, Schedule, Trained
from iml.learning.networks.stack import Stack

_QUIET = {
    "logger": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
}
_WORTH_THREADS = 1e8  # multiplications in a step


def train(problems: list[Problem], schedule: Schedule, seed: int, penalty: Any = None) -> list[Trained]:
    """Train every restart of every problem at once. In a `resumable` block, go on from a checkpoint."""
    stack = Stack(problems, schedule, seed, penalty)
    work = stack.batches.size * sum(layer.numel() for layer in stack.layers)
    with _quiet(), _threads(work), progress("Training", schedule.epochs) as advance:
        keeper = _keeper(problems, schedule, seed, penalty)
        trainer = _trainer(schedule, _EachEpoch(advance), keeper)
        try:
            if keeper:
                keeper.fit(trainer, stack)
            else:
                trainer.fit(stack)
        except SystemExit as error:
            if isinstance(error.__context__, KeyboardInterrupt):  # Lightning turns Ctrl-C into an exit
                raise error.__context__ from None
            raise
    return stack.results()


def _keeper(problems: list[Problem], schedule: Schedule, seed: int, penalty: Any) -> Keeper | None:
    if not schedule.trainer.get("enable_checkpointing", True):
        return None
    path = checkpoint_path(lambda: training_key(problems, schedule, seed, penalty))
    return None if path is None else Keeper(path)


def _trainer(schedule: Schedule, each_epoch: Callback, keeper: Keeper | None) -> Any:
    # A sweep's Slurm job is one process, not a node of a distributed run, so name the plain environment.
    settings: dict[str, Any] = {
        "accelerator": "cpu",
        "devices": 1,
        "plugins": [LightningEnvironment()],
        "enable_checkpointing": keeper is not None,
        **_QUIET,
    }
    settings |= schedule.trainer
    settings["max_epochs"] = min(settings.get("max_epochs") or schedule.epochs, schedule.epochs)
    settings["callbacks"] = [each_epoch, *([keeper] if keeper else []), *(settings.get("callbacks") or [])]
    try:
        return Trainer(**settings)
    except (TypeError, ValueError, MisconfigurationException) as error:
        raise InputError(f"Lightning refused the trainer settings: {error}") from None


class _EachEpoch(Callback):
    def __init__(self, advance: Callable[[float], None]) -> None:
        self._advance = advance

    def on_train_start(self, trainer: Any, _: Any) -> None:
        self._advance(trainer.current_epoch)

    def on_train_epoch_end(self, *_: Any) -> None:
        self._advance(1)


@contextmanager
def _quiet() -> Iterator[None]:
    loggers = {
        logger: logger.level for logger in map(logging.getLogger, ("lightning.pytorch", "lightning.fabric"))
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            for logger, level in loggers.items():
                logger.setLevel(level)


@contextmanager
def _threads(work: float) -> Iterator[None]:
    """Small steps run faster on one thread, and far faster on a busy machine."""
    before = torch.get_num_threads()
    torch.set_num_threads(before if work > _WORTH_THREADS else 1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
