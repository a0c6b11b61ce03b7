"""The cost of a gradient, against a forward pass and against diffrax (the `peers` extra), on one core.

python -m benchmarks.gradients
"""

import importlib.util
import os

import numba
import numpy as np
import torch

from benchmarks.simulator import fastest, parameters_of, reference_people
from iml.learning import differentiable
from iml.physics import simulate
from iml.physics.parameters import NAMES


def our_gradient(values):
    """`(people, 12)`: the gradient of the curve's mean."""
    values = torch.tensor(values, requires_grad=True)
    differentiable.simulate(values).pressure.mean(dim=1).sum().backward()
    return values.grad.numpy()


def ours(table, people):
    """Seconds a person: `iml.physics.simulate`, the torch function forward, and forward and backward."""
    batch = parameters_of(table.iloc[np.arange(people) % len(table)])
    values = batch.to_array()
    works = (
        lambda: simulate(batch),
        lambda: differentiable.simulate(torch.tensor(values)),
        lambda: our_gradient(values),
    )
    # In turns, so that a busy moment does not fall on one of them alone.
    rounds = [[fastest(work, 1) for work in works] for _ in range(12 if people > 1000 else 200)]
    return np.min(rounds, axis=0) / people


def peer(table):
    """diffrax's seconds a person, forward and with its default adjoint, and its `(people, 10)` gradient."""
    import jax

    from benchmarks.diffrax_recipe import diffrax_recipe

    batch, solve = {name: table[name].to_numpy() for name in NAMES[:10]}, diffrax_recipe()
    slopes = jax.jit(jax.grad(lambda values: solve(values).mean(axis=1).sum()))
    seconds = [fastest(lambda work=work: jax.block_until_ready(work(batch)), 3) for work in (solve, slopes)]
    found = slopes(batch)
    return *(time / len(table) for time in seconds), np.column_stack([found[name] for name in batch])


def main():
    if hasattr(os, "sched_setaffinity"):  # JAX has no setting for its threads
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    numba.set_num_threads(1)
    torch.set_num_threads(1)
    table = reference_people()
    for people in (1, 100, 10_000):
        plain, forward, both = ours(table, people)
        print(
            f"iml, {people:>6,} people: simulate {plain * 1e6:.1f} µs a person, torch {forward * 1e6:.1f}, "
            f"with backward {both * 1e6:.1f} = {both / plain:.1f} × simulate, {both / forward:.1f} × torch"
        )
    if importlib.util.find_spec("diffrax") is None:
        print('For diffrax beside it, run in a clone of iml: pip install ".[peers]"')
        return
    forward, theirs, slopes = peer(table)
    values = parameters_of(table).to_array()
    # diffrax's slopes by the two times pass through the seams between beats, and need a far tighter rtol.
    alike = [k for k, name in enumerate(NAMES[:10]) if name not in ("t_peak", "period")]
    exact, slopes = ((found[:, alike] * values[:, alike]) for found in (our_gradient(values), slopes))
    gaps = np.abs(slopes - exact).max(axis=1) / np.abs(exact).max(axis=1)
    print(
        f"diffrax, {len(table)} people: forward {forward * 1e6:,.0f} µs a person, with backward "
        f"{theirs * 1e6:,.0f}, which is {theirs / both:,.0f} × iml's\n"
        f"But for the two times, the gradients differ by {np.median(gaps):.1%} in the median person."
    )


if __name__ == "__main__":
    main()
