"""The figure of how many held-out people the prediction intervals cover."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from iml.reports.figures import COLOURS, GREY, panels, styled
from iml.reports.wording import title_of


@styled
def coverage_figure(results: pd.DataFrame, level: float, origin: str) -> Figure:
    """A panel for each `output`, and in it each draw's `coverage` (%) by `model` and `inputs`."""
    models, inputs = list(results["model"].unique()), list(results["inputs"].unique())
    figure, axes = panels(1, results["output"].nunique(), origin=origin, sharey=True)
    for axis, (output, rows) in zip(axes, results.groupby("output", sort=False), strict=True):
        axis.axhline(100 * level, color=GREY, linewidth=0.8)
        for k, kind in enumerate(inputs):
            own = rows[rows["inputs"] == kind]
            centre = own["model"].map(models.index) + 0.36 * (k - (len(inputs) - 1) / 2)
            spread = np.linspace(-0.1, 0.1, len(own))
            axis.plot(centre + spread, own["coverage"], ".", color=COLOURS[k], alpha=0.45, markersize=4)
            means = own["coverage"].groupby(centre).mean()
            axis.hlines(means, means.index - 0.15, means.index + 0.15, COLOURS[k], label=f"inputs: {kind}")
        axis.set_xticks(range(len(models)), models)
        axis.set_title("Points of the curve" if output == "curve" else title_of(output))
    axes[0].set_ylabel("Held-out people covered (%)")
    if len(inputs) > 1:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=len(inputs))
    return figure
