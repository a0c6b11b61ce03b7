"""iml beside its peers, on one core and at equal accuracy. It needs the `peers` extra.

python -m benchmarks.peers [simulator] [windkessel] [fit] [training]
"""

import os
import sys

import numba
import numpy as np

from benchmarks.scipy_recipe import scipy_recipe
from benchmarks.simulator import parameters_of, reference_people
from benchmarks.timing import fastest
from iml.base.errors import InputError, check_choice, import_extra
from iml.physics import simulate, windkessel
from iml.physics.parameters import NAMES

ACCURACY = 0.1  # mmHg, in SBP, DBP and the mean
POINTS = 1000  # fewer miss the dip before the valve opens
BEATS = (10, 12, 15, 20, 30)


def simulator():
    """Each peer gets the fewest beats, and then the loosest setting, that meet the accuracy."""
    from benchmarks.diffrax_recipe import diffrax_recipe
    from benchmarks.svzerod_recipe import svzerod_recipe

    table = reference_people().head(8)
    rows, truth = table[list(NAMES[:10])].to_dict("records"), table[["sbp", "dbp", "map"]].to_numpy()
    batch = {name: np.tile(table[name], 16) for name in NAMES[:10]}

    def with_diffrax(beats, rtol):
        solve = diffrax_recipe(beats, rtol, POINTS)
        return lambda: np.asarray(solve(batch))

    def each(recipe, key, **fixed):
        def make(beats, value):
            return lambda: np.array([recipe(row, beats=beats, **{key: value}, **fixed) for row in rows])

        return make

    peers = {
        "SciPy RK45": ("rtol", (1e-3, 1e-4, 1e-5, 1e-6), each(scipy_recipe, "rtol", points=POINTS)),
        "diffrax Tsit5": ("rtol", (1e-3, 1e-4, 1e-5, 1e-6), with_diffrax),
        "svZeroDSolver": ("steps", (125, 250, 500, 750, 1000, 2000), each(svzerod_recipe, "steps")),
    }

    def error(pressure):
        found = np.column_stack([pressure.max(axis=1), pressure.min(axis=1), pressure.mean(axis=1)])
        return np.abs(found[: len(truth)] - truth).max()

    many = parameters_of(table.iloc[np.arange(10_000) % len(table)])
    beat = simulate(many[: len(table)])
    ours = fastest(lambda: simulate(many), 20) / len(many)
    alone = fastest(lambda: simulate(many[0]), 50)
    worst = np.abs(np.column_stack([beat.sbp, beat.dbp, beat.map]) - truth).max()
    print(f"{'iml':<14} {ours * 1e3:8.4f} ms a person ({alone * 1e3:.2f} alone)   error {worst:.3f} mmHg")
    for name, (key, values, make) in peers.items():
        beats = next((n for n in BEATS if error(make(n, values[-1])()) <= ACCURACY), BEATS[-1])
        for value in values:
            if (worst := error(pressure := (run := make(beats, value))())) <= ACCURACY:
                break
        seconds = fastest(run, 3) / len(pressure)
        print(
            f"{name:<14} {seconds * 1e3:8.4f} ms a person, {seconds / ours:7,.0f}×   error {worst:.3f} mmHg"
            f"   ({beats} beats, {key} {value:g})"
        )


def windkessels():
    """The closed form against svZeroDSolver's stepping, on the reference people's own flow beats."""
    from benchmarks.svzerod_recipe import svzerod_windkessel

    table = reference_people().head(10)
    flows, loads = (
        simulate(parameters_of(table), samples=1000).flow,
        table[["period", "r_sys", "c_ao", "z_ao"]],
    )
    theirs = [
        svzerod_windkessel(flow, *load, beats=60)
        for flow, load in zip(flows, loads.to_numpy().tolist(), strict=True)
    ]
    gaps = np.abs(windkessel(flows, *loads.to_numpy().T) - theirs)
    print(f"largest difference from svZeroDSolver: {gaps.max():.3f} mmHg; mean {gaps.mean():.4f}")


def fit():
    from benchmarks.fit import main

    main()


def training():
    from benchmarks.training import main

    main()


def main(*chosen):
    parts = {"simulator": simulator, "windkessel": windkessels, "fit": fit, "training": training}
    if hasattr(os, "sched_setaffinity"):  # JAX has no setting for its threads
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    numba.set_num_threads(1)
    for name in chosen or parts:
        check_choice("benchmark", name, parts)
        if name in ("simulator", "windkessel"):
            import_extra("svzerod", "peers", "This benchmark")
        print(f"\n{name}")
        parts[name]()


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except InputError as error:
        sys.exit(str(error))
