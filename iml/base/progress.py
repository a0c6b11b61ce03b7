"""Progress of long work. Silent in library use; the command line turns it on."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

shown: ContextVar[bool] = ContextVar("shown", default=False)
_SECONDS_BETWEEN_LINES = 10.0


@contextmanager
def progress(what: str, total: float) -> Iterator[Callable[[float], None]]:
    """Give a function that adds to the amount done, out of `total`. Only the outermost one shows."""
    if not shown.get():
        yield lambda amount: None
        return
    token = shown.set(False)
    try:
        with (_bar if sys.stderr.isatty() else _lines)(what, total) as advance:
            yield advance
    finally:
        shown.reset(token)


@contextmanager
def _bar(what: str, total: float) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(what), total=total)
        yield lambda amount: bar.advance(task, amount)


@contextmanager
def _lines(what: str, total: float) -> Iterator[Callable[[float], None]]:
    done, last = 0.0, time.monotonic()

    def advance(amount: float) -> None:
        nonlocal done, last
        done += amount
        if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"{what}: {done / total:.0%}", file=sys.stderr, flush=True)

    yield advance
