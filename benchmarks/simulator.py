"""The simulator against the published SciPy recipe, and on two threads against one.

python -m benchmarks.simulator
"""

from pathlib import Path

import numba
import numpy as np
import pandas as pd

from benchmarks.scipy_recipe import scipy_recipe
from benchmarks.timing import fastest
from iml.physics import Parameters, simulate
from iml.physics.parameters import NAMES

REFERENCE = Path(__file__).parents[1] / "tests" / "physics" / "reference.csv"


def reference_people():
    """The rows of the reference table that use the default variant."""
    table = pd.read_csv(REFERENCE)
    return table[(table["loop"] == "closed") & (table["outflow"] == "arterial")].reset_index(drop=True)


def parameters_of(table):
    return Parameters(**{name: table[name] for name in NAMES if name in table})


def measure(people=10_000):
    """Seconds a person: ours on one and on two threads, and SciPy's."""
    table = reference_people()
    batch = parameters_of(table.iloc[np.arange(people) % len(table)])
    seconds = dict.fromkeys((1, 2)[: numba.config.NUMBA_NUM_THREADS], np.inf)
    for _ in range(30):  # in turns, so that a slow spell of the machine falls on both
        for threads in seconds:
            numba.set_num_threads(threads)
            seconds[threads] = min(seconds[threads], fastest(lambda: simulate(batch), 3) / people)
    rows = table[list(NAMES[:10])].head(10).to_dict("records")
    seconds["scipy"] = np.mean([fastest(lambda row=row: scipy_recipe(row), 2) for row in rows])
    return seconds


def main():
    table = reference_people()
    beat = simulate(parameters_of(table))
    error = max(np.abs(getattr(beat, name) - table[name]).max() for name in ("sbp", "dbp", "map"))
    seconds = measure()
    print(f"largest error in SBP, DBP or mean: {error:.3f} mmHg")
    print(f"SciPy recipe: {seconds['scipy'] * 1e3:.0f} ms a person")
    print(f"iml, one thread: {seconds[1] * 1e6:.2f} µs, {seconds['scipy'] / seconds[1]:,.0f} times faster")
    if 2 in seconds:
        print(f"iml, two threads: {seconds[2] * 1e6:.2f} µs, {seconds[1] / seconds[2]:.2f} times one thread")


if __name__ == "__main__":
    main()
