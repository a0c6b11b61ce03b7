"""For tests of what happens between processes: starting them, killing them, and reading what they left."""

import ctypes
import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from iml.cli.main import main
from iml.tracking.store import open_client, store_uri
from tests.conftest import Finished

SMALL_NETWORK = ("model.hidden=[4]", "model.restarts=1", "model.patience=null")
PROGRAM = (sys.executable, "-m", "iml")
posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, and Linux's signals and limits")


def write_study(path, people=12, shift=lambda person: 0):
    """A table of cuff readings before and after a dose. `shift` adds to a person's outcome."""
    rng = np.random.default_rng(0)
    rows = []
    for number in range(people):
        person, sbp, dose = f"p{number}", rng.uniform(110, 150), rng.uniform(1, 5)
        who = {"person": person, "age": 30 + 2 * number, "sex": "FM"[number % 2], "heart_rate": 65}
        after = sbp - 2 * dose + rng.normal() + shift(person)
        rows += [who | {"visit": 0, "dose": 0, "sbp": sbp, "dbp": 0.6 * sbp}]
        rows += [who | {"visit": 1, "dose": dose, "sbp": after, "dbp": 0.6 * after}]
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(path, index=False)
    return f"data={path}", "stimulus=dose", "protocol.folds=2"


def guarded(log, port=0):
    """An environment as a user has it, in which every connection is blocked and written to `log`."""
    # MLflow turns its telemetry off by itself under pytest and in CI.
    kept = ("PATH", "HOME", "LANG", "IML_CACHE", "NUMBA_CACHE_DIR", "TMPDIR", "SYSTEMROOT")
    environment = {name: value for name, value in os.environ.items() if name in kept or "THREADS" in name}
    path = os.pathsep.join([str(Path(__file__).parent / "cli" / "guard"), str(Path(__file__).parents[1])])
    return environment | {"PYTHONPATH": path, "GUARD_LOG": str(log), "GUARD_PORT": str(port)}


def run_forked(prepare, *arguments):
    """Run a command in a copy of this process, which has done its imports already, after `prepare()`."""
    with tempfile.TemporaryFile("w+") as err:

        def child():
            sys.stderr = err
            prepare()
            status = main(arguments)
            err.flush()
            os._exit(status)

        process = multiprocessing.get_context("fork").Process(target=child)
        process.start()
        process.join(600)
        err.seek(0)
        return Finished(process.exitcode, "", err.read())


def obey_permissions():
    """Give up root's power to write anywhere."""
    if os.geteuid() == 0:
        header, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, none) == 0


def logged_runs():
    """The runs of the current store, oldest first, and its client."""
    client = open_client(store_uri())
    experiments = [found.experiment_id for found in client.search_experiments()]
    return client.search_runs(experiments, order_by=["attributes.start_time ASC"]), client


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }
