"""Cohorts and fits that several test files share."""

from functools import cache

import numpy as np
import pandas as pd

from semicomp_core.bayes import fit_bayes
from semicomp_core.simulate.illness_death import simulate_illness_death
from tests.support import clean_cohort, expected, reference_cohort

EFFECTS = {"x": (0.5, -0.3, 0.0)}


@cache
def simulated(n=300, seed=0, centres=6, **options):
    frame = simulate_illness_death(n, coefficients=EFFECTS, seed=seed, **options).frame
    return clean_cohort(frame.assign(site=[f"S{i % centres}" for i in range(n)]))


@cache
def small_fit(baseline="weibull", cluster=None, clock="semi-markov"):
    return fit_bayes(simulated(), ["x"], baseline=baseline, cluster=cluster, clock=clock)


@cache
def clustered_fit(**options):
    covariates = expected("clustered")["posterior"]["covariates"]
    return fit_bayes(reference_cohort("clustered"), covariates, **options)


def with_centre_effects(effects, size, seed=0):
    """`size` simulated patients in each centre, whose log hazard ratios are a row of `effects`."""
    kappas = np.exp(effects) * (0.3, 0.15, 0.25)
    frames = [
        simulate_illness_death(
            size,
            theta=0.5,
            kappa=kappa,
            clock="semi-markov",
            coefficients=EFFECTS,
            seed=1000 * seed + j,
        ).frame.assign(site=j)
        for j, kappa in enumerate(kappas)
    ]
    return clean_cohort(pd.concat(frames, ignore_index=True))


def codes(result):
    return {finding.code for finding in result.findings}
