"""What a fit says about its centres."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform

from ..arrays import Floats, Ints
from ..mcmc.posterior import ratio_columns, summarise
from .draws import HazardDraws
from .fit_checks import beyond_chance

_PAIRS = 2000  # of centres, for the median ratio of a mixture
_MOST_KINDS = 12  # in the summary of a mixture


@dataclass(frozen=True, eq=False)
class Centres:
    """Ratios compare a centre with an average one, at the same covariates and any frailty.

    effects: centre, patients, transition, events, coef, se, ratio, lower, upper, rhat, ess, and
        `above`, the probability that the ratio is above 1.
    spread: transition, sd, sd_lower, sd_upper, then median_ratio, lower, upper: the median hazard
        ratio between two centres picked at random, the higher over the lower. Where
        `beyond_chance` is false, these rest on the prior.
    correlations: transition, other, correlation, lower, upper.

    The rest are None unless the effects are a Dirichlet-process mixture.

    kinds: kinds, probability.
    groups: centre, patients, kind (from 1, the largest first), and `certainty`, the centre's mean
        probability of sharing a kind with the others of its group (if alone, with nobody).
    together: centre by centre, the probability of sharing a kind.
    """

    column: str
    effects: pd.DataFrame
    spread: pd.DataFrame
    correlations: pd.DataFrame
    kinds: pd.DataFrame | None = None
    groups: pd.DataFrame | None = None
    together: pd.DataFrame | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.effects.centre.unique())


def centres_of(draws: HazardDraws, parameters: pd.DataFrame) -> Centres:
    inputs = draws.inputs
    names, active = list(inputs.centres), inputs.data.active
    rows, sds, correlations = (
        parameters[parameters.kind == kind].reset_index(drop=True)
        for kind in ("centre", "centre_sd", "centre_correlation")
    )
    patients = np.bincount(inputs.centre)
    events = [np.bincount(inputs.centre, inputs.data.observed.event[k]) for k in active]
    counts = {
        "centre": rows.label,
        "patients": np.tile(patients, len(active)),
        "transition": rows.transition,
        "events": np.concatenate(events).astype(np.int64),
    }
    effects = pd.concat([pd.DataFrame(counts), ratio_columns(rows)], axis=1)
    effects["above"] = (draws.effects > 0).mean(axis=0).T.ravel()
    middle, _, lower, upper = summarise(_log_median_ratios(draws))
    spread = pd.DataFrame(
        {"transition": inputs.transitions, "sd": sds["mean"]}
        | {"sd_lower": sds.lower, "sd_upper": sds.upper}
        | {"median_ratio": np.exp(middle), "lower": np.exp(lower), "upper": np.exp(upper)}
        | {"beyond_chance": beyond_chance(draws)}
    )
    correlations = correlations.rename(columns={"label": "other", "mean": "correlation"})
    correlations = correlations[["transition", "other", "correlation", "lower", "upper"]]
    tables = [effects, spread, correlations]
    if inputs.model.effects == "dirichlet":
        tables += _mixture(draws.state.kinds, names, patients)
    return Centres(str(inputs.model.cluster), *tables)


def _log_median_ratios(draws: HazardDraws) -> Floats:
    """(k, draws): from the variance of normal effects, or else over pairs of centres."""
    if draws.inputs.model.effects == "normal":
        variances = np.einsum("dkk->kd", draws.state.covariance)
        return np.sqrt(2 * variances) * NormalDist().inv_cdf(0.75)
    one, other = np.triu_indices(len(draws.inputs.centres), 1)
    some = slice(None, None, -(-len(one) // _PAIRS))
    effects = draws.effects[:: -(-len(draws) // 1000)]
    return np.median(np.abs(effects[:, one[some]] - effects[:, other[some]]), axis=1).T


def _mixture(labels: Floats, names: list[str], patients: Ints) -> list[pd.DataFrame]:
    """The grouping is the cut of an average-linkage tree that is nearest to `together`."""
    counts, often = np.unique(labels.max(axis=1).astype(np.int64) + 1, return_counts=True)
    some = labels[:: -(-len(labels) // 2000)]
    together = np.array([(some == own[:, None]).mean(axis=0) for own in some.T])
    tree = linkage(squareform(1 - together), "average")
    cuts = cut_tree(tree)[:, -_MOST_KINDS:].T[::-1]
    best = min(cuts, key=lambda cut: np.abs((cut == cut[:, None]) - together).sum())
    kind = np.argsort(np.argsort(-np.bincount(best), kind="stable"))[best] + 1
    fellows = (kind == kind[:, None]) & ~np.eye(len(kind), dtype=np.bool_)
    alone = np.array([((some == own[:, None]).sum(axis=1) == 1).mean() for own in some.T])
    shared = (together * fellows).sum(axis=1) / np.maximum(fellows.sum(axis=1), 1)
    groups = {"centre": names, "patients": patients, "kind": kind}
    return [
        pd.DataFrame({"kinds": counts, "probability": often / len(labels)}),
        pd.DataFrame(groups | {"certainty": np.where(fellows.any(axis=1), shared, alone)}),
        pd.DataFrame(together, index=names, columns=names),
    ]
