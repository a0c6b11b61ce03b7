"""One look for every figure. Figures are made without pyplot, so they need no screen and no closing."""

import functools
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

from iml.base.atomic import atomic_file
from iml.base.origin import ORIGINS

P = ParamSpec("P")
R = TypeVar("R")

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6B4C9A", "#8C6D31"]
BLUE, RED, GREEN, PINK, ORANGE, SKY = COLOURS[:6]
INK, GREY = "#222222", "#8A8A8A"

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    "text.parse_math": False,  # a name with dollar signs stays text
}


def styled(draw: Callable[P, R]) -> Callable[P, R]:
    """Run a drawing function in the project's style, leaving the caller's own settings alone."""

    @functools.wraps(draw)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with matplotlib.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return wrapper


def panels(
    rows: int = 1, columns: int = 1, *, origin: str, size: tuple[float, float] = (3.2, 2.6), **options: Any
) -> tuple[Figure, Any]:
    """A figure with a flat array of axes, each `size` inches, and a footnote on the data's origin.

    `origin` is a key of `ORIGINS`, or a sentence. `options` go to `Figure.subplots`.
    """
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.25), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    figure.supxlabel(ORIGINS.get(origin, origin), x=0.995, ha="right", fontsize=7, color="#666666")
    return figure, axes


@styled
def png(figure: Figure, dpi: int = 150) -> bytes:
    """The figure as a PNG."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Write the figure as a PNG."""
    with atomic_file(path) as scratch:
        scratch.write_bytes(png(figure))
