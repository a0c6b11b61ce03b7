"""Gradients of the steady beat by every parameter, settling included."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from iml.base.arrays import Floats
from iml.base.cache import digest
from iml.base.compiled import in_threads, kernel
from iml.physics import circulation_kernel as solver
from iml.physics.activation import activation_shape
from iml.physics.adjoint.outputs import SEEDED, load, opening, reduce, results, sample
from iml.physics.adjoint.steps import settle, tabulate_elastance
from iml.physics.parameters import NAMES, Parameters

CURVES = ("pressure", "flow")
OUTPUTS = (*SEEDED, *CURVES)
_SHAPING = [NAMES.index(name) for name in ("t_peak", "n_rise", "n_fall")]


def gradient(
    parameters: Parameters,
    seeds: Mapping[str, Floats],
    loop: str,
    outflow: str,
    samples: int,
    *,
    steps: int,
    max_beats: int,
    tolerance: float,
) -> Floats:
    """`(people, 12)`: the gradient of `Σ seed·output` by each person's parameters.

    `seeds` has an array for any of `OUTPUTS`, shaped as in `Beat`. The other arguments are those of
    `simulate`, which must have found a steady beat for everyone. The beats are solved again, since
    keeping them would take 10 kB a person.
    """
    people, values = len(parameters), np.array(list(parameters.to_dict().values()))
    shapes = np.array(activation_shape(*values[_SHAPING]))
    by_scalars, by_curves = np.zeros((people, len(SEEDED))), np.zeros((people, len(CURVES), samples))
    for name, seed in seeds.items():
        into, names = (by_curves, CURVES) if name in CURVES else (by_scalars, SEEDED)
        into[:, names.index(name)] = seed
    scalars, unused = np.empty((len(solver.SCALARS), people)), np.empty((2, people, 1))
    t_open, found = scalars[solver.SCALARS.index("t_open")], np.empty((people, len(NAMES) + len(shapes)))
    options = (loop == "closed", outflow == "aortic", int(max_beats), float(tolerance))

    def work(start: int, stop: int) -> None:
        blocks, grids = np.zeros(3, solver.BLOCK), np.empty((3, steps + 1), solver.NODE)
        memory = (blocks[:1], np.empty(solver.COARSE_STEPS + 1, solver.NODE), grids[0])
        for first in range(start, stop, solver.LANES):
            own = slice(first, min(first + solver.LANES, stop))
            solver.solve(values, shapes, *options, own.start, own.stop, *memory, scalars, unused)
            blocks[1:].view(float).fill(0)
            _pull_back(blocks, grids, t_open[own], by_scalars[own], by_curves[own], found[own])

    in_threads(work, people, grain=4 * solver.LANES)
    by_values, by_shapes = np.split(found, [len(NAMES)], axis=1)
    by_values[:, _SHAPING] += np.einsum("ps,svp->pv", by_shapes, _shape_slopes(values[_SHAPING]))
    return by_values


def _shape_slopes(values: Floats) -> Floats:
    """`(3, 3, people)`: `activation_shape` is a smooth formula, so central differences are good to 1e-9."""
    step = 1e-5 * np.eye(3)[:, :, None] * values
    above, below = (np.array(activation_shape(*(values[:, None] + sign * step))) for sign in (1, -1))
    return (above - below) / (2e-5 * values)


def _compile(source: str) -> Any:
    # numba's cache does not watch other files, but its key holds what a kernel closes over.
    @kernel()
    def pull_back(blocks: Any, grids: Any, t_open: Any, scalars: Any, curves: Any, found: Any) -> str:
        """Fill `found`, `(people, 15)`, for up to `LANES` people who have just been solved.

        `blocks` and `grids` each hold the solver's, then one of zeros, then one for scratch.
        """
        b, db, nodes, dn = blocks[0], blocks[1], grids[0], grids[1]
        for i in range(len(found)):
            results(b, db, i, scalars[i])
        reduce(b, db, nodes, dn)
        for i in range(len(found)):
            by_open = sample(b, db, i, nodes, dn, t_open[i], curves[i, 0], curves[i, 1])
            opening(b, db, i, nodes, dn, t_open[i], by_open, scalars[i, 1] + curves[i, 0, 0])
        settle(b, db, blocks[2], nodes, dn, grids[2])
        tabulate_elastance(b, db, grids[2])
        for i in range(len(found)):
            load(b, db, i, found[i])
        return source

    return pull_back


_SOURCES = [Path(solver.__file__), *sorted(Path(__file__).parent.glob("*.py"))]
_pull_back = _compile(digest(*(path.read_text(encoding="utf-8") for path in _SOURCES)))
