"""A Python script that makes the report's numbers again. Users' text enters it only by `repr`."""

import inspect
from functools import partial
from pprint import pformat
from typing import Any

from ...copula import fit_copula
from ...simulate import plan_study
from ..saved import Saved
from .methods import ReportInputs

_OPENING = '''\
"""Reproduces every number of a Semicomp report from the original data file.

    python THIS_SCRIPT.py [DATA_FILE [OUT.html|.xlsx|.json ...]]
"""

import sys

import semicomp_core as sc

# Where output is not UTF-8, as on Windows, a letter that it lacks is printed as its code.
if hasattr(sys.stdout, "reconfigure"):
    sys.stdout.reconfigure(errors="backslashreplace")

'''
_REPORT = """

report = sc.make_report(sys.argv[1] if len(sys.argv) > 1 else FILE, analysis=ANALYSIS)
for finding in report.findings:
    print("Warning:", finding.message)
for title, numbers in report.numbers.items():
    print(f"\\n{title}\\n{numbers.to_string(max_rows=200, index=False)}")
for path in sys.argv[2:]:
    report.write(path)

# The same fits by direct calls, to check or to build on. Times are in the report's unit.
cohort = report.cohort
"""


def script_of(done: ReportInputs, saved: Saved) -> bytes:
    """The script's text."""
    analysis = pformat(saved.as_json(), width=96, sort_dicts=False).replace("\n", "\n    ")
    text = f"{_OPENING}FILE = {done.study.file_name!r}\nANALYSIS = (\n    {analysis}\n){_REPORT}"
    if copulas := done.copulas:
        text += _assignment("copula", partial(fit_copula, family=copulas.family, **copulas.options))
        text += 'print("\\nKendall\'s tau:", copula.tau, copula.tau_interval)\n'
    for purpose, (plan, _) in done.fits.items():
        text += _assignment(purpose, plan.call)
        text += f'print("\\nTheta:", {purpose}.theta)\nprint({purpose}.coefficients.to_string())\n'
    for endpoint in done.singles:
        call = done.fits["model"][0].single_calls[endpoint]
        text += _assignment(f"{endpoint}_alone", call, "model.cohort")
        text += f"print({endpoint}_alone.coefficients.to_string())\n"
    for name, part in done.simulation.parts.items() if done.simulation else ():
        text += _assignment(f"{name}_simulated", part.call, "copula" if name == "link" else name)
        text += f"print({name}_simulated.table.to_string())\n"
    return text.encode()


def _assignment(name: str, call: partial[Any], cohort: str = "cohort") -> str:
    """`name = sc.function(cohort, ...)`, without the arguments that are at their defaults."""
    usual = inspect.signature(call.func).parameters
    lines = [
        f"    {key}={pformat(value, width=80, sort_dicts=False)},".replace(
            "\n", "\n" + " " * (5 + len(key))
        )
        for key, value in call.keywords.items()
        if value != {} and (key in ("family", "endpoint", "seed") or value != usual[key].default)
    ]
    function = f"{'simulate.' * (call.func is plan_study)}{call.func.__name__}"
    return "\n".join([f"{name} = sc.{function}(", f"    {cohort},", *lines, ")\n"])
