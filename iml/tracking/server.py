"""Serving the MLflow UI."""

import os
import socket
import subprocess
import sys

from iml.base.errors import InputError, check_range
from iml.tracking.leases import mark_abandoned
from iml.tracking.store import database_file, is_server, open_store, store_errors, store_uri, without_password
from iml.tracking.views import latest_pages

_HOST = "127.0.0.1"
# MLflow's start-up hook ("lifespan") serves only its assistant, for which it connects to Docker.
# That assistant also fills the log with errors of its own.
_UVICORN = "--lifespan off --log-level critical"
_ENVIRONMENT = {
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # a dozen processes, for language models only
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "PYTHONWARNINGS": "ignore",
}


def serve(port: int = 5000) -> None:
    """Serve the store on 127.0.0.1 until interrupted."""
    check_range("port", port, 1, 65_535)
    uri = store_uri()
    if is_server(uri):
        _print_pages("MLFLOW_TRACKING_URI names a server, which has its own UI", without_password(uri))
        return
    if (database := database_file(uri)) and not database.exists():
        raise InputError(f"{database.parent} has no runs ({database.name}). Run `iml compare` here first.")
    _check_port(port)
    _print_pages("The MLflow UI is starting, and Ctrl-C stops it", f"http://{_HOST}:{port}")
    options = ["--backend-store-uri", uri, "--host", _HOST, "--port", str(port), "--workers", "1"]
    command = [sys.executable, "-m", "mlflow", "server", *options, "--uvicorn-opts", _UVICORN]
    environment = {**_ENVIRONMENT, **os.environ}
    if os.name == "posix":  # become the server, so that whatever stops us stops it
        os.execve(sys.executable, command, environment)
    subprocess.run(command, env=environment, check=False)


def _check_port(port: int) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except OSError as error:
            raise InputError(f"Port {port} cannot be used ({error.strerror}). Try port={port + 1}.") from None


def _print_pages(what: str, address: str) -> None:
    client = open_store()
    with store_errors(client.tracking_uri):
        mark_abandoned(client)
        pages = latest_pages(client)
    lines = [f"{what}: {address}", *(f"{name}: {address.rstrip('/')}/{page}" for name, page in pages.items())]
    print("\n\n".join(lines), flush=True)
