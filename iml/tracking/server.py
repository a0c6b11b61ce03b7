"""Serving the MLflow UI."""

import os
import socket
import subprocess
import sys
from pathlib import Path

from iml.base.errors import InputError, check_range
from iml.tracking.store import STORE, store_uri

_HOST = "127.0.0.1"


def serve(port: int = 5000) -> None:
    """Serve the store on 127.0.0.1 until interrupted."""
    check_range("port", port, 1, 65_535)
    uri = store_uri()
    if uri.startswith(("http:", "https:")):
        print("MLFLOW_TRACKING_URI names a server, which has its own UI: open that address.")
        return
    if not os.environ.get("MLFLOW_TRACKING_URI") and not Path(STORE).exists():
        raise InputError(f"{Path.cwd()} has no runs ({STORE}). Run `iml compare` here first.")
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except OSError as error:
            raise InputError(f"Port {port} cannot be used ({error.strerror}). Try port={port + 1}.") from None
    print(f"Starting the MLflow UI at http://{_HOST}:{port}. Ctrl-C stops it.", flush=True)
    options = ["--backend-store-uri", uri, "--host", _HOST, "--port", str(port), "--workers", "1"]
    command = [sys.executable, "-m", "mlflow", "server", *options, "--uvicorn-opts", "--log-level warning"]
    # The job runner starts a dozen processes that only MLflow's language-model features use.
    environment = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", **os.environ}
    if os.name == "posix":  # become the server, so that whatever stops us stops it
        os.execve(sys.executable, command, environment)
    subprocess.run(command, env=environment, check=False)
