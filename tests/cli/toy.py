"""An experiment that costs nothing, for testing sweeps. Files in the working directory make it misbehave."""

import os
import signal
import time
from pathlib import Path

import pandas as pd

from iml.base.atomic import write_csv
from iml.base.errors import InputError
from iml.base.folders import result_folder
from iml.tracking.runs import Tracker
from iml.workflows.outcome import Outcome


def square(
    out: str, x: float, data: str | None, pause: float, seed: int, overwrite: bool, log_together: int = 0
) -> Outcome:
    with result_folder(out, overwrite) as folder:
        with Path("calls.txt").open("a") as calls:
            print(f"{x:g}", file=calls)
        if Path(f"refuse-{x:g}").exists():
            raise InputError(f"x is {x:g}, which will not do.")
        if Path(f"bug-{x:g}").exists():
            raise ZeroDivisionError("a bug")
        if Path(f"interrupt-{x:g}").exists():
            raise KeyboardInterrupt
        if Path(f"die-{x:g}").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if log_together:
            _log_together(log_together)
        start = time.time()
        time.sleep(pause)
        threads = os.environ.get("NUMBA_NUM_THREADS")
        table = pd.DataFrame([{"error": x * x, "start": start, "end": time.time(), "threads": threads}])
        write_csv(table, folder / "table.csv")
    return Outcome(Path(out), table, score=x * x)


def _log_together(jobs):
    """Wait until that many jobs have done their imports, then log a run."""
    import mlflow.store.tracking.sqlalchemy_store  # noqa: F401

    Path(f"ready-{os.getpid()}").touch()
    deadline = time.monotonic() + 300
    while len(list(Path().glob("ready-*"))) < jobs:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    with Tracker("toy").run("toy", {}, ("toy", "0")) as run:
        run.metrics({"error": 1})
