"""The rows of several training sets in one table, and each network's way through its own."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import Tensor, nn

from iml.base.arrays import Floats, Ints
from iml.data.study import SAMPLES
from iml.learning.networks.problem import Problem, Schedule

_MOST_SELECTION_ROWS = 2000


class Rows(nn.Module):
    """Every problem's rows, end to end. It is a module so that Lightning moves it to the device.

    Members are ordered by problem, then by restart.
    """

    x: Tensor
    y: Tensor
    known: Tensor
    held: Tensor  # (members, rows): positions of the selection rows, padded
    held_weight: Tensor
    scale: Tensor
    offset: Tensor
    flow: Tensor
    period: Tensor
    has_flow: Tensor

    def __init__(self, problems: list[Problem], with_physics: bool, seed: int) -> None:
        super().__init__()
        width = max(problem.x.shape[1] for problem in problems)
        y = np.concatenate([problem.y for problem in problems], dtype=np.float32)
        starts = np.cumsum([0] + [len(problem.x) for problem in problems])
        masks = [
            (start, mask) for start, problem in zip(starts, problems, strict=False) for mask in problem.held
        ]
        self.training_rows = [start + np.flatnonzero(~mask) for start, mask in masks]
        self.complete = bool(np.isfinite(y).all())
        held = [start + _sample(np.flatnonzero(mask), seed) for start, mask in masks]
        longest = max(map(len, held))
        self._keep("x", np.concatenate([np.pad(p.x, ((0, 0), (0, width - p.x.shape[1]))) for p in problems]))
        self._keep("y", np.nan_to_num(y))
        self._keep("known", np.isfinite(y), torch.bool)
        self._keep("held", np.array([np.resize(rows, longest) for rows in held]), torch.long)
        self._keep("held_weight", np.array([(np.arange(longest) < len(rows)) / len(rows) for rows in held]))
        if with_physics:
            flow, period, has_flow = map(np.concatenate, zip(*map(_flows, problems), strict=True))
            self._keep("scale", np.array([problem.scale[None] for problem in problems for _ in problem.held]))
            self._keep("offset", np.concatenate([problem.offset for problem in problems]))
            self._keep("flow", flow)
            self._keep("period", period)
            self._keep("has_flow", has_flow)

    def _keep(self, name: str, values: np.ndarray, dtype: torch.dtype = torch.float32) -> None:
        self.register_buffer(name, torch.as_tensor(values, dtype=dtype), persistent=False)


class Batches:
    """An epoch of `(members, batch)` row positions. Slices of one tensor cost far less than a DataLoader."""

    def __init__(self, rows: Rows, schedule: Schedule, seed: int, epoch: Callable[[], int]) -> None:
        self._rows, self._seed, self._epoch = rows.training_rows, seed, epoch
        most = max(map(len, self._rows))
        self.size = min(schedule.batch_size, most)
        self._steps = max(-(-most // self.size), schedule.min_steps)

    def __len__(self) -> int:
        return self._steps

    def __iter__(self) -> Iterator[Tensor]:
        # Seeded by epoch, so that a resumed run sees what an unbroken one would.
        rng = np.random.default_rng([self._seed, 4, self._epoch()])
        needed = self._steps * self.size
        orders = [
            rng.permuted(np.tile(rows, (-(-needed // len(rows)), 1)), axis=1).ravel()[:needed]
            for rows in self._rows
        ]
        batches = np.array(orders).reshape(-1, self._steps, self.size).swapaxes(0, 1)
        yield from torch.as_tensor(np.ascontiguousarray(batches))


def _sample(rows: Ints, seed: int) -> Ints:
    return np.sort(np.random.default_rng([seed, 5]).permutation(rows)[:_MOST_SELECTION_ROWS])


def _flows(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """Flow and period with harmless values in the gaps, and a weight that switches those rows off."""
    rows = len(problem.x)
    if problem.flow is None or problem.period is None:
        return np.ones((rows, SAMPLES)), np.ones(rows), np.ones(rows)
    usable = (problem.flow.mean(axis=1) > 0) & (problem.period > 0)
    return np.where(usable[:, None], problem.flow, 1.0), np.where(usable, problem.period, 1.0), usable * 1.0
