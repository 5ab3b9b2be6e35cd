"""Start the dashboard, from a checkout or an installed package."""

import ipaddress
import os
import subprocess
import sys
from pathlib import Path

SCHEDULER = "SEMICOMP_SCHEDULER"  # the environment variable that names a Dask cluster

_PACKAGE = Path(__file__).resolve().parent


def serve(host: str = "127.0.0.1", port: int | None = None, scheduler: str | None = None) -> int:
    """Run the dashboard until it is stopped, and return its exit status.

    Without `port` it takes the first free one from 8501. `scheduler` names a Dask cluster.
    """
    if scheduler is not None:
        from .cluster import open_executor

        with open_executor(scheduler):  # so that a wrong address fails here, not on a page
            os.environ[SCHEDULER] = scheduler
    installed = _PACKAGE / "_dashboard" / "app.py"
    app = installed if installed.exists() else _PACKAGE.parent / "app.py"
    command = [sys.executable, "-m", "streamlit", "run", str(app), f"--server.address={host}"]
    if port is not None:
        command.append(f"--server.port={port}")
    if _is_this_machine(host):
        # Otherwise a web page could reach the server by pointing its own name at this address.
        command += [f"--server.allowedHosts={name}" for name in sorted({host, "localhost"})]
    else:
        print(
            f"Warning: anyone who can reach {host} can use Semicomp. It has no login and no "
            "encryption, so uploads cross the network unprotected.",
            file=sys.stderr,
        )
    # Our matrices are small, and BLAS threads slow a fit badly when other fits share the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.platform != "win32":
        # Become the server, so that a signal sent to this process stops it.
        sys.stderr.flush()
        os.execv(sys.executable, command)
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 0


def _is_this_machine(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
