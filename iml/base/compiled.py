"""Compiling kernels with numba, and spreading a batch over threads."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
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
    # Slices shrink towards the end, so that the threads finish together.
    slices: SimpleQueue[tuple[int, int] | None] = SimpleQueue()
    done = 0
    while done < grains:
        share = max((grains - done) // (3 * threads), 1)
        slices.put((done * grain, min((done + share) * grain, size)))
        done += share
    for _ in range(threads):
        slices.put(None)

    failed = threading.Event()

    def drain() -> None:
        try:
            for start, stop in iter(slices.get, None):
                if not failed.is_set():
                    work(start, stop)
        except BaseException:  # Ctrl-C too: the others need not finish the batch
            failed.set()
            raise

    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(drain) for _ in range(threads - 1)]
        drain()
        for other in others:
            other.result()
