"""Steering the circulation by changes of its parameters, and learning them through the simulator."""

from typing import Any

import numpy as np

from iml.base.arrays import Floats
from iml.learning.examples import Examples
from iml.learning.hybrids.doses import sessions
from iml.physics import Parameters, simulate
from iml.physics.parameters import NAMES

# What may change, and the prior SD of the change of its logarithm at a typical dose. Our assumptions.
FREE = {
    "r_sys": 0.15,
    "c_ao": 0.2,
    "z_ao": 0.3,
    "e_max": 0.2,
    "v_tot": 0.05,
    "period": 0.08,
    "t_peak": 0.08,
    "n_rise": 0.15,
}
FIELDS = {"sbp": "sbp", "dbp": "dbp", "stroke_volume": "sv"}  # outputs, as fields of a beat
_WIDEST = 2.0  # the largest change of a logarithm
_CURVE_FREEDOM = 3.0  # how many independent numbers a measured curve is worth
_TRAINING_STEPS = 128
_Measured = dict[str, tuple[Floats, float]]


def bounded(change: Floats) -> Floats:
    """A change of logarithms, softly held to what a circulation can bear."""
    return _WIDEST * np.tanh(change / _WIDEST)


def steered(examples: Examples, free: list[str], change: Floats) -> Parameters:
    """The estimate's parameters, changed. Where that gives no steady beat, less of the change is made."""
    start = examples.require("parameters").to_array()
    change = bounded(change) @ _placing(free)
    values, rows = start * np.exp(change), np.arange(len(start))
    for share in (0.75, 0.5, 0.25, 0.0):
        rows = rows[~simulate(Parameters.from_array(values[rows]), _loop(examples), samples=1).converged]
        values[rows] = start[rows] * np.exp(share * change[rows])
    return Parameters.from_array(values)


def read(parameters: Parameters, examples: Examples) -> Floats:
    """`(rows, outputs)`: what would be measured of these circulations."""
    beat = simulate(parameters, _loop(examples))
    if examples.is_curve:
        return beat.pressure
    return np.column_stack([getattr(beat, FIELDS[name]) for name in examples.outputs]) * _gauge(examples)


def train(design: Floats, examples: Examples, free: list[str], iterations: int) -> Floats:
    """The most probable `(columns, free)` weights of `design`, whose first column is constant.

    The size of each kind of error is unknown, and integrating it out leaves the logarithm of its mean.
    """
    import torch

    from iml.learning import differentiable

    start, measured = examples.require("parameters").to_array(), _measured(examples)
    if examples.is_curve and "baseline_parameters" in examples.given:
        design, start, measured = _with_baselines(design, start, measured, examples)
    x, start, placing = torch.tensor(design), torch.tensor(start), torch.tensor(_placing(free))
    sd = torch.tensor([FREE[name] for name in free], dtype=torch.float64)
    evidence = sessions(examples).max() + 1
    scores = torch.zeros(x.shape[1], len(free), dtype=torch.float64, requires_grad=True)
    optimiser = torch.optim.LBFGS(
        [scores], max_iter=iterations, history_size=30, line_search_fn="strong_wolfe"
    )

    def loss() -> Any:
        values = start * torch.exp(_WIDEST * torch.tanh(x @ (scores * sd) / _WIDEST) @ placing)
        beat = differentiable.simulate(values, _loop(examples), steps=_TRAINING_STEPS, tolerance=1e-4)
        total = scores.square().sum() / 2
        for name, (truth, freedom) in measured.items():
            found = values[:, NAMES.index(name)] if name in NAMES else getattr(beat, name)
            known: Any = np.isfinite(truth).all(axis=1)
            error = found.reshape(truth.shape)[known] - torch.tensor(truth[known])
            # A beat that fails counts as a miss by half, so that failing never pays.
            typical = np.abs(truth[known]).mean()
            error = torch.where(beat.converged[known, None], error / typical, 0.5)
            total = total + freedom * evidence * known.mean() * (error.square() + 1e-4).sqrt().mean().log()
        optimiser.zero_grad()
        (total / evidence).backward()
        return total.detach() / evidence

    if free:
        with torch.enable_grad():
            optimiser.step(loss)
    return (scores * sd).detach().numpy()


def _measured(examples: Examples) -> _Measured:
    """By field of the beat, `(rows, points)` values and their worth.

    Pressure alone cannot tell resistance from flow, so the training beats' stroke volumes and periods count.
    """
    target = examples.require("target")
    if examples.is_curve:
        measured = {"pressure": (target, _CURVE_FREEDOM)}
    else:
        target = target / _gauge(examples)
        measured = {FIELDS[name]: (target[:, [k]], 1.0) for k, name in enumerate(examples.outputs)}
    if examples.period is not None:
        measured["period"] = (examples.period[:, None], 1.0)
        if examples.flow is not None:
            measured["sv"] = ((examples.flow.mean(axis=1) * examples.period)[:, None], 1.0)
    return {name: pair for name, pair in measured.items() if np.isfinite(pair[0]).all(axis=1).any()}


def _with_baselines(design: Floats, start: Floats, measured: _Measured, examples: Examples) -> Any:
    """Add the baselines as rows with the constant alone, so that no dose is blamed for the fit's error."""
    given, baseline = examples.given, examples.require("baseline")
    period = given["baseline_period"]
    flow = given.get("baseline_flow", np.full_like(baseline, np.nan))
    before = {"pressure": baseline, "period": period[:, None], "sv": (flow.mean(axis=1) * period)[:, None]}
    rows = np.unique(baseline, axis=0, return_index=True)[1]
    return (
        np.vstack([design, design[rows] * np.eye(design.shape[1])[0]]),
        np.vstack([start, given["baseline_parameters"].to_array()[rows]]),
        {name: (np.vstack([after, before[name][rows]]), worth) for name, (after, worth) in measured.items()},
    )


def _gauge(examples: Examples) -> Floats:
    """The exercise task may scale the model's pressures to radial ones."""
    stages = examples.given.get("stages", {})
    return np.column_stack(
        [np.ones(len(examples)) * stages.get(f"{name}_scale", 1) for name in examples.outputs]
    )


def _loop(examples: Examples) -> str:
    return examples.given.get("loop", "closed")


def _placing(free: list[str]) -> Floats:
    return np.eye(len(NAMES))[[NAMES.index(name) for name in free]]
