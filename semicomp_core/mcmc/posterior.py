"""What every Bayesian result has, whatever its model: draws, their summary and the criteria."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..cohort import Cohort
from ..curves import normal_quantile
from ..errors import DataError, check_choice
from ..findings import Finding
from .chains import Run
from .criteria import Criteria, criteria_of

_DRAWS_USED = 1000  # for predictions and criteria


class Parameter(NamedTuple):
    """What a reported parameter is. `label` tells apart those of one kind and transition."""

    kind: str
    transition: str = "all"
    label: str = ""

    @property
    def name(self) -> str:
        """Such as "theta", "shape[death]" or "coef[death, age]"."""
        transition = "" if self.transition == "all" else self.transition
        index = ", ".join(filter(None, [transition, self.label]))
        return f"{self.kind}[{index}]" if index else self.kind


def summarise(draws: Floats, level: float = 0.95) -> Floats:
    """The mean, the SD and the ends of the equal-tailed interval, along the last axis."""
    normal_quantile(level)
    ends = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=-1)
    return np.array([draws.mean(axis=-1), draws.std(axis=-1, ddof=1), *ends])


def draws_used(run: Run) -> Ints:
    """Evenly spaced places in each chain."""
    chains, count, _ = run.draws.shape
    return np.linspace(0, count - 1, min(count, _DRAWS_USED // chains)).astype(np.int64)


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior(ABC):
    """A finished run. What is not a field is computed on first use."""

    findings: tuple[Finding, ...]
    _run: Run = field(repr=False)
    _reported: tuple[Parameter, ...] = field(repr=False)

    if TYPE_CHECKING:

        @cached_property
        def cohort(self) -> Cohort: ...

    @abstractmethod
    def _log_likelihoods(self) -> Iterator[Floats]:
        """Blocks of (patients, `draws_used` chain by chain), in the order of `cohort`."""

    @property
    def converged(self) -> bool:
        """Whether every row of `parameters` has R-hat at most 1.01 and the ESS asked for."""
        return self._run.converged

    @property
    def rhat(self) -> float:
        """The largest among `parameters`."""
        return self._run.diagnostics.worst[0]

    @property
    def ess(self) -> float:
        """The smallest among `parameters`."""
        return self._run.diagnostics.worst[1]

    @property
    def chains(self) -> int:
        return self._run.draws.shape[0]

    @property
    def draws_per_chain(self) -> int:
        return self._run.draws.shape[1]

    @property
    def seconds(self) -> float:
        """How long the fit took."""
        return self._run.seconds

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """parameter, mean, sd, lower, upper, rhat, ess; then the parts of the parameter's name:
        kind, transition and label."""
        with np.errstate(all="ignore"):
            mean, sd, lower, upper = summarise(self._run.reported.reshape(len(self._reported), -1))
        numbers = {"mean": mean, "sd": sd, "lower": lower, "upper": upper}
        names = {"parameter": [p.name for p in self._reported]}
        table = pd.DataFrame(names | numbers | self._run.diagnostics._asdict())
        return pd.concat([table, pd.DataFrame(self._reported)], axis=1)

    @property
    def draws(self) -> pd.DataFrame:
        """chain, draw (both from 0), and a column for each of `parameters`."""
        chain, draw = np.indices(self._run.draws.shape[:2]).reshape(2, -1)
        columns = zip(self._reported, self._run.reported, strict=True)
        values = {p.name: own.ravel() for p, own in columns}
        return pd.DataFrame({"chain": chain, "draw": draw} | values)

    def density(self, parameter: str, points: int = 200) -> pd.DataFrame:
        """Each chain's smoothed density of one parameter: chain, value, density. A count, such as
        the number of splits, has the share of the draws at each value."""
        names = [p.name for p in self._reported]
        check_choice("parameter", parameter, names)
        draws = self._run.reported[names.index(parameter)]
        if (draws == draws.round()).all():
            values = np.unique(draws)
            densities = (draws[:, None] == values[:, None]).mean(axis=2)
        else:
            low, lower, upper, high = np.quantile(draws, [0.001, 0.25, 0.75, 0.999])
            values = np.linspace(low, high, points)
            width = 0.9 * (upper - lower) / 1.349 * draws.shape[1] ** -0.2  # Silverman's rule
            bumps = np.exp(-(((draws[:, None] - values[:, None]) / width) ** 2) / 2)
            densities = bumps.mean(axis=2) / (width * np.sqrt(2 * np.pi))
        chain, place = np.indices(densities.shape).reshape(2, -1)
        return pd.DataFrame({"chain": chain, "value": values[place], "density": densities.ravel()})

    def to_arviz(self, *, log_likelihood: bool = False) -> dict[str, dict[str, Floats]]:
        """Groups of (chain, draw) arrays, named as in ArviZ. `inference_data` hands them to it.

        With `log_likelihood`, both groups hold the 1,000 draws that the criteria use.
        """
        kept = draws_used(self._run) if log_likelihood else np.arange(self.draws_per_chain)
        columns = zip(self._reported, self._run.reported, strict=True)
        # ArviZ takes a slash for a path within its tree.
        groups = {"posterior": {p.name.replace("/", "|"): v[:, kept] for p, v in columns}}
        if log_likelihood:
            logs = np.concatenate(list(self._log_likelihoods())).T
            groups["log_likelihood"] = {"patient": logs.reshape(self.chains, len(kept), -1)}
        return groups

    def inference_data(self, *, log_likelihood: bool = False) -> Any:
        """`to_arviz` as the installed ArviZ holds it: an `InferenceData`, or from version 1 a
        `DataTree`."""
        try:
            import arviz
        except ModuleNotFoundError:
            raise DataError("This needs ArviZ. Install it with `pip install arviz`.") from None
        groups: Any = self.to_arviz(log_likelihood=log_likelihood)
        # Before version 1 the first argument is the posterior, and a dict of groups passes for one.
        before_one = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups) if before_one else arviz.from_dict(groups)

    @cached_property
    def criteria(self) -> Criteria:
        """DIC, LPML and PSIS-LOO, with the frailty integrated out."""
        return criteria_of(self._log_likelihoods(), self.cohort)

    @property
    def theta(self) -> float:
        """The posterior mean of the variance of the frailty; 0 without one."""
        return float(self._rows("theta")["mean"].sum())

    @property
    def theta_se(self) -> float:
        """Its posterior SD; NaN without a frailty."""
        return float(self._rows("theta").sd.mean())

    @property
    def theta_interval(self) -> tuple[float, float]:
        """Its 95% credible interval."""
        row = self._rows("theta")
        return float(row.lower.sum()), float(row.upper.sum())

    def _rows(self, *kinds: str) -> pd.DataFrame:
        return self.parameters[self.parameters.kind.isin(kinds)].reset_index(drop=True)


def ratio_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of `parameters` for log ratios, as coef, se, ratio, lower, upper, rhat and ess."""
    with np.errstate(over="ignore"):
        ratios = np.exp(rows[["mean", "lower", "upper"]]).rename(columns={"mean": "ratio"})
    logs = pd.DataFrame({"coef": rows["mean"], "se": rows.sd})
    return pd.concat([logs, ratios, rows[["rhat", "ess"]]], axis=1)
