"""`iml generate` from start to exit: time and peak memory by size, against the SciPy recipe's time a row.

python -m benchmarks.generate [ROWS ...]
"""

import math
import sys
import tempfile
from pathlib import Path

from benchmarks.scipy_recipe import scipy_recipe
from benchmarks.timing import fastest, measure_python
from iml.physics.parameters import NOMINAL

VISITS = 3


def measure(rows):
    """Wall and CPU seconds, peak memory and size on disk (GB), of one run in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        people = math.ceil(rows / VISITS)
        wall, cpu, memory = measure_python(
            "-m", "iml", "generate", f"people={people}", "out=study", cwd=folder
        )
        disk = sum(path.stat().st_size for path in Path(folder).rglob("*.parquet"))
    return wall, cpu, memory / 1e9, disk / 1e9


def main():
    measure(VISITS)  # fills numba's cache
    peer = fastest(lambda: scipy_recipe(NOMINAL), 1)
    print(f"SciPy recipe: {peer * 1e3:.0f} ms for one beat")
    for rows in [int(argument) for argument in sys.argv[1:]] or [10_000, 100_000, 1_000_000]:
        wall, cpu, memory, disk = measure(rows)
        print(
            f"{rows:>9,} rows: {wall:5.1f} s ({cpu:.1f} s of CPU), {memory:.2f} GB of memory, "
            f"{disk:.2f} GB on disk; {peer * rows / wall:,.0f} rows in the time of one SciPy beat"
        )


if __name__ == "__main__":
    main()
