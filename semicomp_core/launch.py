"""Start the dashboard, from a checkout or an installed package."""

import ipaddress
import os
import runpy
import sys
import threading
from pathlib import Path

SCHEDULER = "SEMICOMP_SCHEDULER"  # the environment variable that names a Dask cluster

_PROXY_NAMES = "SEMICOMP_NAMES"  # likewise, the names under which a proxy offers the server
_PACKAGE = Path(__file__).resolve().parent


def serve(host: str = "127.0.0.1", port: int | None = None, scheduler: str | None = None) -> None:
    """Run the dashboard in this process until it is stopped.

    Without `port` it takes the first free one from 8501. `scheduler` names a Dask cluster.
    """
    # Our matrices are small, and BLAS threads slow a fit badly when other fits share the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # read when NumPy is first imported
    if scheduler is not None:
        from .cluster import open_executor

        with open_executor(scheduler):  # so that a wrong address fails here, not on a page
            os.environ[SCHEDULER] = scheduler
    installed = _PACKAGE / "_dashboard" / "app.py"
    app = installed if installed.exists() else _PACKAGE.parent / "app.py"
    options = [f"--server.address={host}"]
    if port is not None:
        options.append(f"--server.port={port}")
    if _is_this_machine(host):
        # Otherwise a web page could reach the server by pointing its own name at this address.
        names = {host, "localhost", *os.environ.get(_PROXY_NAMES, "").split()}
        options += [f"--server.allowedHosts={name}" for name in sorted(names)]
    else:
        print(
            f"Warning: anyone who can reach {host} can use Semicomp. It has no login and no "
            "encryption, so uploads cross the network unprotected.",
            file=sys.stderr,
        )
    _prepare()
    sys.argv = ["streamlit", "run", str(app), *options]
    runpy.run_module("streamlit", run_name="__main__")


def _prepare() -> None:
    """Compile or load every kernel, so that no click has to.

    A person at a terminal watches that before the browser opens. A service must answer its
    supervisor at once, so there it goes on beside the server.
    """
    from .warm_up import in_terminal, warm_up

    if sys.stderr.isatty():
        in_terminal()
    else:
        threading.Thread(target=warm_up, daemon=True).start()


def _is_this_machine(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
