"""Semi-competing risks: progression, death, and the link between them.

The names in `__all__` are the public interface. They load on first use, so that the command line
can answer before NumPy and Numba are imported.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .aft import fit_aft, fit_aft_survival
    from .analysis import make_report
    from .bayes import fit_bayes, fit_bayes_survival
    from .cohort import Cohort
    from .copula import compare_copulas, fit_copula
    from .errors import DataError
    from .findings import Finding
    from .frailty import fit_illness_death, fit_survival
    from .intake import AmbiguousData, load
    from .nonparametric import aalen_johansen, kaplan_meier
    from .simulate import simulate_cohort

__version__ = "0.1.0"

__all__ = [
    "AmbiguousData",
    "Cohort",
    "DataError",
    "Finding",
    "aalen_johansen",
    "compare_copulas",
    "fit_aft",
    "fit_aft_survival",
    "fit_bayes",
    "fit_bayes_survival",
    "fit_copula",
    "fit_illness_death",
    "fit_survival",
    "kaplan_meier",
    "load",
    "make_report",
    "simulate_cohort",
]

_HOMES = {
    "AmbiguousData": "intake",
    "Cohort": "cohort",
    "DataError": "errors",
    "Finding": "findings",
    "aalen_johansen": "nonparametric",
    "compare_copulas": "copula",
    "fit_aft": "aft",
    "fit_aft_survival": "aft",
    "fit_bayes": "bayes",
    "fit_bayes_survival": "bayes",
    "fit_copula": "copula",
    "fit_illness_death": "frailty",
    "fit_survival": "frailty",
    "kaplan_meier": "nonparametric",
    "load": "intake",
    "make_report": "analysis",
    "simulate_cohort": "simulate",
}

_PACKAGES = (
    "aft",
    "analysis",
    "bayes",
    "cluster",
    "copula",
    "frailty",
    "intake",
    "nonparametric",
    "simulate",
)


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
