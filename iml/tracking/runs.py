"""Logging runs."""

import json
import math
import re
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from iml import __version__
from iml.base.atomic import plain
from iml.tracking.store import open_experiment, store_errors

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_VALUE = 6000


class Run:
    """One run. With no client, it logs nothing."""

    def __init__(self, client: Any = None, run_id: str | None = None) -> None:
        self._client, self.id = client, run_id

    def metrics(self, values: Mapping[str, float]) -> None:
        """Final scores. One that is undefined is left out."""
        self._log([(name, value, 0) for name, value in values.items()])

    def curves(self, table: "pd.DataFrame") -> None:
        """A metric for each column, with the row as its step."""
        self._log([(str(name), value, step) for name in table for step, value in enumerate(table[name])])

    def file(self, name: str, content: bytes) -> None:
        """An artifact."""
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / name).write_bytes(content)
            self.path(Path(folder) / name)

    def path(self, path: Path) -> None:
        """A file or a folder, as an artifact under its own name."""
        if self._client:
            with store_errors(self._client.tracking_uri):
                self._client.log_artifact(self.id, str(path))

    def _log(self, points: list[tuple[str, float, int]]) -> None:
        if self._client:
            from mlflow.entities import Metric

            now = int(time.time() * 1000)
            metrics = [
                Metric(_key(name), float(value), now, step)
                for name, value, step in points
                if math.isfinite(value)
            ]
            with store_errors(self._client.tracking_uri):
                self._client.log_batch(self.id, metrics=metrics)


class Tracker:
    """Makes runs in one experiment; with `experiment=None`, runs that log nothing."""

    def __init__(self, experiment: str | None) -> None:
        self._client, self._experiment = (
            (None, "") if experiment is None else open_experiment(experiment[:200])
        )

    @contextmanager
    def run(self, name: str, config: Mapping[str, Any], dataset: tuple[str, str]) -> Iterator[Run]:
        """A run that ends as finished, failed or killed. `dataset` is the study's name and digest."""
        if self._client is None:
            yield Run()
            return
        client = self._client
        with store_errors(client.tracking_uri):
            tags = {"iml.version": __version__, "mlflow.source.name": "iml", "mlflow.source.type": "LOCAL"}
            run_id = client.create_run(self._experiment, run_name=name, tags=tags).info.run_id
        try:
            run = Run(client, run_id)
            with store_errors(client.tracking_uri):
                _describe(client, run_id, plain(dict(config)), dataset)
            run.file(
                "config.yaml",
                yaml.safe_dump(plain(dict(config)), sort_keys=False, allow_unicode=True).encode(),
            )
            yield run
        except BaseException as error:
            with suppress(Exception):  # the first failure is the one to report
                client.set_terminated(run_id, "FAILED" if isinstance(error, Exception) else "KILLED")
            raise
        with store_errors(client.tracking_uri):
            client.set_terminated(run_id)


def _describe(client: Any, run_id: str, config: dict[str, Any], dataset: tuple[str, str]) -> None:
    from mlflow.entities import Dataset, DatasetInput, Param

    values = {_key(key): str(value)[:_LONGEST_VALUE] for key, value in flatten(config).items()}
    client.log_batch(run_id, params=[Param(key, value) for key, value in values.items()])
    name, digest = dataset
    client.log_inputs(run_id, [DatasetInput(Dataset(name[:200], digest, "code", json.dumps({"tags": {}})))])


def flatten(value: Any, prefix: str = "") -> dict[str, Any]:
    """Nested settings under dotted keys, which the UI can search. A list of plain values stays one value."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {prefix: value}
    parts = (flatten(item, f"{prefix}.{key}" if prefix else str(key)) for key, item in value.items())
    return {key: item for part in parts for key, item in part.items()}


def _key(name: str) -> str:
    return re.sub(r"[^\w\-. ]|\.(?=\.)|^\.", "_", name)[:250]
