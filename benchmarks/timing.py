"""The clocks that the benchmarks share."""

import os
import subprocess
import sys
import time
import timeit


def fastest(work, repeats, timer=time.perf_counter):
    """The least of several timings, s: the one least disturbed by other programs."""
    return min(timeit.repeat(work, timer=timer, repeat=repeats, number=1))


def least_cpu(work, repeats=5):
    """As `fastest`, in processor time summed over threads."""
    return fastest(work, repeats, time.process_time)


def measure_python(*arguments, cwd=None):
    """Seconds on the clock and on the processor, and peak memory in bytes, of a Python process.

    On Linux the peak is never less than this process's own, so keep the caller small.
    """
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], cwd=cwd, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    clock = time.perf_counter() - start
    if status:
        sys.exit(f"{' '.join(arguments)} failed.")
    return clock, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
