"""Build the wheel, install it outside the checkout, and use it from there as a stranger would.

The clean environment borrows this one's libraries, to save installing them twice; `iml` itself can only
come from the wheel. Nothing may be written to the install, which is how a read-only one is tested here.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

from iml.base.resources import shipped
from iml.cli.main import COMMANDS

ROOT = Path(__file__).resolve().parents[1]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def install(home):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", home, ROOT)
    venv.create(home / "env")
    python = home / "env" / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", *home.glob("iml-*.whl"))
    packages = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    return packages / "iml"


def main():
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        package, work = install(home), home / "an empty, [new] földer"
        work.mkdir()
        sources = {path.relative_to(ROOT / "iml") for path in (ROOT / "iml").rglob("*.*")}
        if lost := [
            path for path in sources if "__pycache__" not in path.parts and not (package / path).exists()
        ]:
            sys.exit(f"Not in the wheel: {lost}")
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        environment["NUMBA_CACHE_DIR"] = str(home / "kernels")
        before = set(package.rglob("*"))

        def iml(*arguments):
            return run(home / "env" / "bin" / "iml", *arguments, cwd=work, env=environment)

        helps = {command: iml(command, "--help") for command in COMMANDS}
        groups = {
            "experiments": "experiment",
            "synthetic": "generate",
            "conf/model": "train",
            "conf/task": "train",
        }
        for group, command in groups.items():
            if lost := [name for name in shipped(group) if name not in helps[command]]:
                sys.exit(f"Not found once installed: {lost}")
        iml("experiment", "source_study", "--cfg", "job")
        iml("generate", "people=15", "out=study")
        print(iml("compare", "data=study", "models=[ridge,residual,hybrid]", "model.residual.epochs=3"))
        if written := set(package.rglob("*")) - before:
            sys.exit(f"Written into the install: {written}")


if __name__ == "__main__":
    main()
