"""An experiment that costs nothing, for testing sweeps. Files in the working directory make it misbehave."""

import os
import signal
import time
from pathlib import Path

import pandas as pd

from iml.base.atomic import write_csv
from iml.base.errors import InputError
from iml.base.folders import result_folder
from iml.workflows.outcome import Outcome


def square(out: str, x: float, data: str | None, pause: float, seed: int, overwrite: bool) -> Outcome:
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
        start = time.time()
        time.sleep(pause)
        threads = os.environ.get("NUMBA_NUM_THREADS")
        table = pd.DataFrame([{"error": x * x, "start": start, "end": time.time(), "threads": threads}])
        write_csv(table, folder / "table.csv")
    return Outcome(Path(out), table, score=x * x)
