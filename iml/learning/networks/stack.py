"""Many small networks as one module.

On networks this small the overhead of a step is everything, so every restart of every fold takes its
step together. They share nothing: each has its own weights, rows, loss, and moment to stop.
"""

import itertools
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn

from iml.base.errors import InputError
from iml.learning.networks.batches import Batches, Rows
from iml.learning.networks.problem import Problem, Schedule, Trained, phase_input

_DIVERGED = 50.0  # the standardised squared error starts at 1


class Stack(LightningModule):
    """The restarts of all `problems`. Everything needed to resume is in its `state_dict`."""

    def __init__(
        self, problems: list[Problem], schedule: Schedule, seed: int, penalty: nn.Module | None
    ) -> None:
        super().__init__()
        self.schedule, self.penalty = schedule, penalty
        self.rows = Rows(problems, penalty is not None, seed)
        self.batches = Batches(self.rows, schedule, seed, lambda: self.current_epoch)
        self.widths = [problem.x.shape[1] + schedule.pointwise for problem in problems]
        outputs, members = problems[0].y.shape[1], len(problems) * schedule.restarts
        layers = _initial_layers(self.widths, 1 if schedule.pointwise else outputs, schedule, seed)
        self.layers = nn.ParameterList(layers)  # weight, bias, weight, bias, …
        self.best = nn.ParameterList([nn.Parameter(layer.clone(), requires_grad=False) for layer in layers])
        self.register_buffer(
            "phase", torch.tensor(phase_input(outputs), dtype=torch.float32), persistent=False
        )
        self.register_buffer("best_loss", torch.full((members,), torch.inf))
        self.register_buffer("waited", torch.zeros(members))
        self.register_buffer("history", torch.full((schedule.epochs, 2, members), torch.nan))
        self._errors: list[Tensor] = []

    def __setattr__(self, name: str, value: Any) -> None:
        # Lightning sets this around every hook, some forty times a step, and torch's own setter is slow.
        if name == "_current_fx_name":
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    def forward(self, x: Tensor) -> Tensor:
        """`(members, rows, features)` to `(members, rows, outputs)`."""
        members, rows, _ = x.shape
        if self.schedule.pointwise:
            time = self.phase.repeat(members, rows)[..., None]
            x = torch.cat([time, x.repeat_interleave(len(self.phase), 1)], -1)
        layers = tuple(self.layers.parameters())
        for k in range(0, len(layers), 2):
            x = torch.baddbmm(layers[k + 1], x.relu_() if k else x, layers[k])
        return x.reshape(members, rows, -1)

    def training_step(self, batch: Tensor) -> Tensor:
        rows = self.rows
        output, squares = self._squares(batch)
        loss = squares.mean((1, 2))
        self._errors.append(loss.detach())
        if self.penalty is not None:
            predicted = torch.addcmul(_pick(rows.offset, batch), rows.scale, output)
            term = self.penalty(predicted, _pick(rows.flow, batch), rows.period[batch]) * rows.has_flow[batch]
            loss = loss + term.mean(1) / rows.scale.square().mean((1, 2))
        return loss.sum()

    @torch.no_grad()
    def on_train_epoch_end(self) -> None:
        training = torch.stack(self._errors).mean(0)
        self._errors.clear()
        selection = (self._squares(self.rows.held)[1].mean(2) * self.rows.held_weight).sum(1)
        patience = self.schedule.patience
        active = self.waited <= (torch.inf if patience is None else patience)
        if not bool((training[active] < _DIVERGED).all() & selection[active].isfinite().all()):
            raise InputError(
                f"Training diverged in epoch {self.current_epoch + 1}, at a learning rate of "
                f"{self.schedule.learning_rate:g}. Lower the model's learning_rate, or the weight of its "
                "physics term."
            )
        better = active if patience is None else active & (selection < self.best_loss)
        for best, layer in zip(self.best, self.layers, strict=True):
            best.copy_(torch.where(better[:, None, None], layer, best))
        self.best_loss.copy_(torch.where(better, selection, self.best_loss))
        self.waited.copy_(torch.where(better, 0.0, self.waited + 1))
        self.history[self.current_epoch] = torch.where(active, torch.stack([training, selection]), torch.nan)
        if patience is not None and bool((self.waited > patience).all()):
            self.trainer.should_stop = True

    def configure_optimizers(self) -> Any:
        layers = list(self.layers)
        groups: Any = [{"params": layers[::2]}, {"params": layers[1::2], "weight_decay": 0.0}]
        return torch.optim.AdamW(
            groups, self.schedule.learning_rate, weight_decay=self.schedule.weight_decay, fused=True
        )

    def train_dataloader(self) -> Batches:
        return self.batches

    def results(self) -> list[Trained]:
        """Each problem's best networks."""
        layers = [layer.detach().cpu().float().numpy() for layer in self.best]
        history, best_loss = self.history.cpu().numpy(), self.best_loss.cpu().numpy()
        results = []
        for k, width in enumerate(self.widths):
            own = slice(k * self.schedule.restarts, (k + 1) * self.schedule.restarts)
            weights = [layers[0][own, :width], *(layer[own] for layer in layers[2::2])]
            losses = history[np.isfinite(history[:, 0, own]).any(axis=1), :, own]
            for epoch in range(1, len(losses)):  # a restart that has stopped holds its last value
                losses[epoch] = np.where(np.isnan(losses[epoch]), losses[epoch - 1], losses[epoch])
            results.append(
                Trained(weights, [layer[own] for layer in layers[1::2]], best_loss[own], losses.mean(axis=2))
            )
        return results

    def _squares(self, batch: Tensor) -> tuple[Tensor, Tensor]:
        output = self(_pick(self.rows.x, batch))
        squares = nn.functional.mse_loss(output, _pick(self.rows.y, batch), reduction="none")
        return output, squares if self.rows.complete else squares * _pick(self.rows.known, batch)


def _pick(table: Tensor, batch: Tensor) -> Tensor:
    return table.index_select(0, batch.reshape(-1)).view(*batch.shape, table.shape[1])


def _initial_layers(widths: list[int], outputs: int, schedule: Schedule, seed: int) -> list[Tensor]:
    """Uniform weights, and a last layer of zeros, so that an untrained network adds nothing."""
    problems = []
    for width in widths:
        rng, layers = np.random.default_rng([seed, 6]), []
        for inputs, units in itertools.pairwise([width, *schedule.hidden, outputs]):
            bound = 1 / np.sqrt(max(inputs, 1))
            layers += [rng.uniform(-bound, bound, (schedule.restarts, size, units)) for size in (inputs, 1)]
        layers[0] = np.pad(layers[0], ((0, 0), (0, max(widths) - width), (0, 0)))
        problems.append([*layers[:-2], 0 * layers[-2], 0 * layers[-1]])
    return [torch.tensor(np.concatenate(layer), dtype=torch.float32) for layer in zip(*problems, strict=True)]
