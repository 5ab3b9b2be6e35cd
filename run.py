"""Set Semicomp up on first use, then start it or test it. Needs only Python 3.11 or later.

python3 run.py [--port N] [--host ADDRESS]    start the dashboard
python3 run.py check FILE                     any other `semicomp` command
python3 run.py test [PYTEST OPTIONS]          run the tests
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
PIP = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
OLDEST_PYTHON = (3, 11)


def main() -> int:
    """Do whatever set-up is outstanding, then hand over to the command."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Semicomp needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    arguments = sys.argv[1:]
    testing = arguments[:1] == ["test"]
    set_up(testing)
    if testing:
        pytest = ["-m", "pytest", "--numprocesses=2", "--dist=worksteal", *arguments[1:]]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # the workers fill the cores
        return subprocess.call([str(PYTHON), *pytest], cwd=ROOT, env=environment)
    command = [str(PYTHON), "-m", "semicomp_core.cli", *arguments]
    if sys.platform != "win32":
        os.execv(PYTHON, command)
    return subprocess.call(command)


def set_up(testing: bool) -> None:
    """Each step runs again only when the files that it depends on have changed."""
    if not PYTHON.exists() or not (VENV / "created").exists():
        print("Making a private Python environment in .venv ...", flush=True)
        try:
            venv.create(VENV, clear=True, symlinks=sys.platform != "win32", with_pip=True)
        except (OSError, SystemExit, subprocess.CalledProcessError) as error:
            sys.exit(f"Could not make {VENV}: {error}\nOn Debian or Ubuntu, install python3-venv.")
        (VENV / "created").touch()
    pins, test_pins = ROOT / "requirements.txt", ROOT / "requirements-dev.txt"
    step("libraries", "Installing libraries (a few minutes, once)", [pins], *PIP, "-r", pins.name)
    if testing:
        step("tools", "Installing the test tools", [test_pins], *PIP, "-r", test_pins.name)
    project = [ROOT / "pyproject.toml"]
    step("project", "Installing Semicomp", project, *PIP, "--no-deps", "--editable", ".")
    sources = [pins, *sorted((ROOT / "semicomp_core").rglob("*.py"))]
    step("kernels", "Compiling the calculations (once)", sources, "-m", "semicomp_core.warm_up")


def step(name: str, doing: str, inputs: "list[Path]", *arguments: str) -> None:
    """Run the environment's Python with `arguments`, unless that was done for these `inputs`."""
    content = os.fsencode(ROOT) + b"".join(path.read_bytes() for path in inputs)
    digest, stamp = hashlib.sha256(content).hexdigest(), VENV / f"{name}.done"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"{doing} ...", flush=True)
    if subprocess.call([str(PYTHON), *arguments], cwd=ROOT):
        sys.exit(f"{doing} failed; the cause is above. Run the same command to try again.")
    stamp.write_text(digest)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
