"""Compiling kernels with numba, and spreading a batch over threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[F], F]:
    """`numba.njit` that releases the GIL, divides as NumPy does, and caches where it can.

    The cache does not notice a change in another file, so keep a kernel and its callees together.
    """
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_(function: F) -> F:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package nor the home folder is writable
            return numba.njit(**options)(function)

    return compile_


def in_threads(work: Callable[[int, int], Any], size: int, grain: int = 1) -> None:
    """Call `work(start, stop)` on slices that cover `range(size)`; each starts at a multiple of `grain`.

    `NUMBA_NUM_THREADS` or `numba.set_num_threads` sets how many threads. They are plain ones, which,
    unlike numba's own pool, survive a fork and do not spin on a busy machine.
    """
    grains = -(-size // grain)
    threads = min(numba.get_num_threads(), grains) if grains > 1 else 1
    if threads == 1:
        work(0, size)
        return
    # Several slices a thread even out the load.
    step = grain * -(-grains // (8 * threads))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda start: work(start, min(start + step, size)), range(0, size, step)))
