"""Set Semicomp up on first use, then start it or test it. Needs only Python 3.11 or later.

python3 run.py [--port N] [--host ADDRESS]    start the dashboard
python3 run.py check FILE                     any other `semicomp` command
python3 run.py test [PYTEST OPTIONS]          run the tests
python3 run.py lowest [PYTEST OPTIONS]        try the oldest libraries that pyproject.toml allows
"""

import hashlib
import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
LOWEST = ROOT / ".venv-lowest"
# Building these two takes a compiler and LLVM, and fails late and obscurely without them.
PIP = (
    "-m",
    "pip",
    "install",
    "--quiet",
    "--disable-pip-version-check",
    "--only-binary=numba,llvmlite",
)
OLDEST_PYTHON = (3, 11)


def main() -> int:
    """Do whatever set-up is outstanding, then hand over to the command."""
    if reason := unsupported():
        sys.exit(reason)
    arguments = sys.argv[1:]
    if arguments[:1] == ["lowest"]:
        return try_lowest(arguments[1:] or ["tests/test_formats.py"])
    testing = arguments[:1] == ["test"]
    set_up(testing)
    if testing:
        return run_tests(VENV, ["--numprocesses=2", "--dist=worksteal", *arguments[1:]])
    command = [python_of(VENV), "-m", "semicomp_core.cli", *arguments]
    if sys.platform != "win32":
        os.execv(command[0], command)
    return subprocess.call(command)


def unsupported() -> "str | None":
    """Why Semicomp cannot be installed here, if it cannot."""
    if sys.version_info < OLDEST_PYTHON:
        return f"Semicomp needs Python 3.11 or later, and this is {sys.version.split()[0]}."
    if sys.platform == "darwin" and platform.machine() == "x86_64":
        return (
            "Semicomp needs Numba, which is no longer built for Intel Macs, so use Linux, Windows, "
            "or a Mac with Apple silicon and a Python made for it."
        )
    return None


def python_of(environment: Path) -> str:
    """The interpreter of a private environment."""
    return str(environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))


def run_tests(environment: Path, options: "list[str]", **variables: str) -> int:
    """Run pytest, and return its exit status."""
    command = [python_of(environment), "-m", "pytest", *options]
    variables["OPENBLAS_NUM_THREADS"] = "1"  # the workers fill the cores
    return subprocess.call(command, cwd=ROOT, env=os.environ | variables)


def try_lowest(options: "list[str]") -> int:
    """Install each library at its lower bound, in an environment of its own, and run some tests."""
    create(LOWEST)
    doing, pins = "Installing the oldest libraries allowed", lowest_pins()
    tools = "hypothesis", "odfpy", "pytest", "pytest-xdist", "xlwt"
    step(LOWEST, "libraries", doing, [ROOT / "pyproject.toml"], *PIP, *pins, *tools)
    # Each version of Numba would overwrite the other's compiled code.
    return run_tests(LOWEST, options, NUMBA_CACHE_DIR=str(LOWEST / "kernels"))


def lowest_pins() -> "list[str]":
    """Each requirement of pyproject.toml, with those for Dask, fixed at its lower bound."""
    import tomllib  # new in Python 3.11

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    return [requirement.split(",")[0].replace(">=", "==") for requirement in wanted]


def create(environment: Path) -> None:
    """Make a private environment, unless it is there and whole."""
    if Path(python_of(environment)).exists() and (environment / "created").exists():
        return
    print(f"Making a private Python environment in {environment.name} ...", flush=True)
    try:
        venv.create(environment, clear=True, symlinks=sys.platform != "win32", with_pip=True)
    except (OSError, SystemExit, subprocess.CalledProcessError) as error:
        sys.exit(
            f"Could not make {environment}: {error}\nOn Debian or Ubuntu, install python3-venv."
        )
    (environment / "created").touch()


def set_up(testing: bool) -> None:
    """Each step runs again only when the files that it depends on have changed."""
    create(VENV)
    pins, test_pins = ROOT / "requirements.txt", ROOT / "requirements-dev.txt"
    step(
        VENV,
        "libraries",
        "Installing libraries (a few minutes, once)",
        [pins],
        *PIP,
        "-r",
        pins.name,
    )
    if testing:
        step(VENV, "tools", "Installing the test tools", [test_pins], *PIP, "-r", test_pins.name)
    project = [ROOT / "pyproject.toml"]
    step(VENV, "project", "Installing Semicomp", project, *PIP, "--no-deps", "--editable", ".")
    sources = [pins, *sorted((ROOT / "semicomp_core").rglob("*.py"))]
    step(
        VENV, "kernels", "Compiling the calculations (once)", sources, "-m", "semicomp_core.warm_up"
    )


def step(environment: Path, name: str, doing: str, inputs: "list[Path]", *arguments: str) -> None:
    """Run the environment's Python with `arguments`, unless that was done for these `inputs`."""
    content = os.fsencode(ROOT) + b"".join(path.read_bytes() for path in inputs)
    digest, stamp = hashlib.sha256(content).hexdigest(), environment / f"{name}.done"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"{doing} ...", flush=True)
    if subprocess.call([python_of(environment), *arguments], cwd=ROOT):
        sys.exit(f"{doing} failed; the cause is above. Run the same command to try again.")
    stamp.write_text(digest)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
