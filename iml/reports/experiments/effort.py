"""The figure of what a residual effort at high support does to the estimates."""

import pandas as pd
from matplotlib.figure import Figure

from iml.reports.figures import BLUE, GREEN, GREY, ORANGE, PINK, RED, panels, styled

_PANELS = [
    (
        "Mechanics at high support",
        "%",
        [("compliance", "compliance", BLUE), ("resistance", "resistance", ORANGE)],
    ),
    (
        "Peak effort at low support",
        "%",
        [("effort", "both estimated", RED), ("effort_true_resistance", "resistance known", PINK)],
    ),
    ("PPV from the estimates", "points", [("ppv", "PPV", GREEN)]),
]


@styled
def draw_effort_errors(table: pd.DataFrame) -> Figure:
    """Each error's median and its band from `_low` to `_high`, against the `residual` effort."""
    figure, axes = panels(1, 3, origin="simulated_by_us", size=(3.2, 2.8))
    for ax, (title, unit, lines) in zip(axes, _PANELS, strict=True):
        ax.axhline(0, color=GREY, linewidth=0.7)
        for name, label, colour in lines:
            ax.plot(table.residual, table[name], "o-", color=colour, markersize=4, label=label)
            band = table[f"{name}_low"], table[f"{name}_high"]
            ax.fill_between(table.residual, *band, color=colour, alpha=0.18, linewidth=0)
        ax.set(title=title, xlabel="effort left at high support (cmH₂O)", ylabel=f"error ({unit})")
        if len(lines) > 1:
            ax.legend()
    return figure
