"""The short table that ends every command."""

from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from iml.base.folders import SETTINGS
from iml.base.text import format_cell

if TYPE_CHECKING:
    from iml.workflows.outcome import Outcome

_MOST_ROWS = 20


def show(outcome: "Outcome") -> None:
    """Print the table, the notes and where the files are."""
    frame = outcome.table if outcome.shown is None else outcome.table[outcome.shown]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name, dtype in frame.dtypes.items():
        table.add_column(Text(str(name)), justify="right" if dtype.kind in "fiu" else "left", overflow="fold")
    for row in frame.head(_MOST_ROWS).itertuples(index=False):
        table.add_row(*(Text(format_cell(cell)) for cell in row))
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200
    console.print(table)
    if len(frame) > _MOST_ROWS:
        print(f"… and {len(frame) - _MOST_ROWS:,} more rows.")
    for note in outcome.notes:
        print(note)
    names = sorted(
        path.name for path in outcome.out.iterdir() if path.name[0] != "." and path.name != SETTINGS
    )
    jobs = sorted((name for name in names if name.isdigit()), key=int)
    if len(jobs) > 2:
        names = [f"{jobs[0]} … {jobs[-1]}", *(name for name in names if not name.isdigit())]
    print(f"Files in {outcome.out}: {', '.join(names)}")
