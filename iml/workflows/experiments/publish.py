"""How every experiment ends: one table, one figure, and a page that holds both."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from iml.base.atomic import write_csv
from iml.reports.figures import save_figure
from iml.reports.page import Page


def publish(
    folder: Path,
    title: str,
    origin: str,
    table: pd.DataFrame,
    figure: Figure,
    caption: str,
    notes: Sequence[str] = (),
) -> None:
    """Write `table.csv`, `figure.png` and `report.html`."""
    write_csv(table, folder / "table.csv")
    save_figure(figure, folder / "figure.png")
    page = Page(title, origin)
    page.figure(figure, caption)
    page.notes(notes)
    page.table(table)
    page.write(folder / "report.html")
