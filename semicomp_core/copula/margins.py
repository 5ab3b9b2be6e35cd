"""From a copula and the product-limit curves to the curves we report (Patiño, section 2.3).

Every function takes one fit, or a stack of refits with a column of alphas.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..cohort import Outcomes
from ..curves import steps_taken
from ..nonparametric.risk import risk_table, spells_of
from .families import Alpha, Family, log_expm1

_quietly = np.errstate(divide="ignore", invalid="ignore", over="ignore")


class Drops(NamedTuple):
    """The first-event curve S_Z just before and after the progressions at each of their times."""

    time: Floats
    before: Floats
    after: Floats


class Steps(NamedTuple):
    """A curve that starts at 1. Refits are rows of `values`."""

    time: Floats
    values: Floats

    def read(self, times: Floats) -> Floats:
        """The curve at `times`, carried flat past its last step."""
        taken = steps_taken(self.time, times)
        if not len(self.time):
            return np.ones((*self.values.shape[:-1], len(times)))
        return np.where(taken > 0, self.values[..., taken - 1], 1.0)


def drops_of(outcomes: Outcomes) -> Drops:
    """Where progression and death share a time, the progressions leave the curve first."""
    first = risk_table(spells_of(outcomes, "first_event"))
    progression = risk_table(spells_of(outcomes, "progression"))
    curve = np.concatenate(([1.0], np.cumprod(1 - first.events / first.at_risk)))
    before = curve[np.searchsorted(first.time, progression.time)]
    return Drops(progression.time, before, before * (1 - progression.events / progression.at_risk))


@_quietly
def copula_graphic(family: Family, alpha: Alpha, drops: Drops) -> Steps:
    """Equation 5: phi(S_X) is the sum of the rises in phi(S_Z) at progressions."""
    before = family.log_generator(alpha, drops.before)
    after = family.log_generator(alpha, drops.after)
    rises = np.where(after > before, after + log_expm1(before - after), -np.inf)
    log_phi = np.logaddexp.accumulate(rises, axis=-1)
    curve = np.where(log_phi > -np.inf, np.clip(family.inverse(alpha, log_phi), 0, 1), 1.0)
    return Steps(drops.time, np.minimum.accumulate(curve, axis=-1))


@_quietly
def copula(family: Family, alpha: Alpha, u: Floats, v: Floats) -> Floats:
    """Equation 2: joint survival from the two marginal survivals."""
    log_phi = np.logaddexp(family.log_generator(alpha, u), family.log_generator(alpha, v))
    return np.clip(family.inverse(alpha, log_phi), 0, np.minimum(u, v))


@_quietly
def conditional_survival(
    family: Family, alpha: Alpha, progressed: bool, u: Floats, v_now: Floats, v_later: Floats
) -> Floats:
    """Survival of one alive now, who progressed at x or was progression-free then.

    `u` is S_X(x), and the other two are S_Y. NaN where the model gives that history no chance.
    """
    now, later = copula(family, alpha, u, v_now), copula(family, alpha, u, v_later)
    if progressed:
        ratio = np.exp(family.log_slope(alpha, now) - family.log_slope(alpha, later))
        ratio = np.where(later > 0, ratio, 0.0)
    else:
        ratio = later / now
    return np.where(now > 0, np.where(v_later >= v_now, 1.0, np.minimum(ratio, 1)), np.nan)
