"""Compiling one kernel from parts that live in several files.

numba's cache watches only the kernel's own file, but its key includes the variables that the kernel
closes over. So the parts are never cached themselves, and the kernel closes over a digest of their source.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba.extending import register_jitable

from iml.base.cache import digest

F = TypeVar("F", bound=Callable[..., Any])


def part(function: F) -> F:
    """Leave a function plain Python, and let kernels compile it into themselves. It must not allocate."""
    # Counting references to the arrays that parts hand each other would cost a third of the run time.
    return register_jitable(error_model="numpy", _nrt=False)(function)


def parts_digest() -> str:
    """A digest that changes with any file of the heart's parts."""
    paths = sorted(Path(__file__).with_name("parts").glob("*.py"))
    return digest(*(path.read_text(encoding="utf-8") for path in paths))
