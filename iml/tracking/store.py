"""Opening the store, and an experiment in it."""

import contextlib
import itertools
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from filelock import FileLock

from iml.base.errors import InputError

STORE = "mlflow.db"
ARTIFACTS = "mlartifacts"


def store_uri() -> str:
    """`MLFLOW_TRACKING_URI` if it is set, else a SQLite file in the working directory."""
    return (
        os.environ.get("MLFLOW_TRACKING_URI")
        or f"sqlite:///{quote(Path(STORE).resolve().as_posix(), safe='/:')}"
    )


@contextlib.contextmanager
def store_errors(uri: str) -> Iterator[None]:
    """Turn a failure of the store into one line."""
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    try:
        yield
    except (MlflowException, SQLAlchemyError) as error:
        parts = urlsplit(uri)
        shown = uri.replace(parts.netloc, parts.netloc.rpartition("@")[2])  # no password in a message
        cause = str(error).strip().splitlines()[0][:300]
        raise InputError(
            f"The MLflow store at {shown} failed: {cause.rstrip('.')}. Add track=false to do without it."
        ) from None


def open_experiment(name: str) -> tuple[Any, str]:
    """A client, and the id of the experiment. A deleted one's name gets a number."""
    # MLflow's own seven retries take minutes to report a server that is down.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    from mlflow import MlflowClient

    logging.getLogger("mlflow").setLevel(logging.ERROR)
    uri = store_uri()
    from sqlalchemy.engine import make_url

    database = Path(make_url(uri).database or STORE).resolve() if uri.startswith("sqlite:") else None
    # Jobs that start together race to create the schema and the experiment.
    with store_errors(uri), FileLock(f"{database}.lock") if database else contextlib.nullcontext():
        client = MlflowClient(uri)
        for number in itertools.count(1):
            title = name if number == 1 else f"{name} ({number})"
            found = client.get_experiment_by_name(title) or _create(client, title, database)
            if found.lifecycle_stage == "active":
                break
    return client, found.experiment_id


def _create(client: Any, name: str, database: Path | None) -> Any:
    from mlflow.exceptions import MlflowException

    location = database.with_name(ARTIFACTS).as_uri() if database else None
    try:
        # The tag opens the UI on the table of runs, not on its view for language models.
        client.create_experiment(name, location, {"mlflow.experimentKind": "custom_model_development"})
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another job got to the server first
            raise
    return client.get_experiment_by_name(name)
