"""Against other programs' results on the reference cohorts."""

import numpy as np
import pandas as pd
import pytest

import semicomp_core as sc
from semicomp_core.aft import AftPriors
from semicomp_core.aft.draws import AftDraws
from semicomp_core.aft.parameters import log_likelihoods, reported
from semicomp_core.aft.sampler.sweep import sampler_of
from semicomp_core.cohort import TRANSITIONS, Cohort
from tests.support import expected, reference_cohort, reference_file

# R 4 with survival 3.5-3, for colon.csv:
#   survreg(Surv(time2, event2) ~ rx + age + sex, dist = "lognormal")
# with Surv(time1, event1) for progression, and Surv(time1, pmax(event1, event2)) for the first
# event. "yearly" puts each death in its year of 365 days, with Surv(type = "interval2").
# The estimates and standard errors of the intercept, the terms and log(scale); the log-likelihood.
SURVREG = {
    "death": (
        [7.86118088, 0.33604011, 0.0077492159, -0.0035561414, 0.035058117, 0.354415229],
        [0.28188556, 0.13010304, 0.1250395489, 0.0043321506, 0.104673337, 0.037329124],
        -4101.8827,
    ),
    "progression": (
        [6.62029572, 0.76079845, -0.020158764, 0.0098552777, 0.19927928, 0.656186398],
        [0.37419027, 0.17613248, 0.166902652, 0.0058120761, 0.14057734, 0.036766689],
        -4067.1957,
    ),
    "first_event": (
        [6.9182035, 0.67148226, -0.020773536, 0.0034797461, 0.16044405, 0.62300460],
        [0.3580197, 0.16669473, 0.159442843, 0.0055305136, 0.13374630, 0.03509076],
        -4374.8243,
    ),
    "yearly": (
        [7.88336503, 0.36073286, 0.0030842938, -0.0040290526, 0.04434855, 0.376007453],
        [0.29147825, 0.13463368, 0.1292374870, 0.0044763028, 0.10817111, 0.043256721],
        -1442.1942,
    ),
}


def test_the_posterior_of_clustered_is_centred_on_its_maximum_likelihood_values():
    wanted = expected("clustered")["aft_mle"]
    fit = sc.fit_aft(reference_cohort("clustered"), wanted["covariates"])
    values = {"theta": wanted["theta"]}
    for name in TRANSITIONS:
        terms = zip(wanted["covariates"][name], wanted[name]["coef"], strict=True)
        values |= {f"coef[{name}, {term}]": coef for term, coef in terms}
        values |= {f"{kind}[{name}]": wanted[name][kind] for kind in ("mu", "sigma2")}
    found = fit.parameters.set_index("parameter")
    assert fit.converged
    assert set(found.index) == set(values)
    assert ((found["mean"] - pd.Series(values)) / found.sd).abs().max() < 0.5
    np.testing.assert_allclose(fit.coefficients.ratio, np.exp(fit.coefficients.coef))


def as_survreg(draws):
    """Of a dict of draws by parameter."""
    *terms, mu, sigma2 = draws.values()
    return np.array([mu, *terms, np.log(sigma2) / 2])


@pytest.mark.parametrize("name", SURVREG)
def test_one_endpoint_agrees_with_survreg(name):
    cohort, (estimate, se, loglik) = reference_cohort("colon"), SURVREG[name]
    if name == "yearly":
        frame = cohort.frame
        end = frame.time2.where(frame.event2 == 0, 365 * np.ceil(frame.time2 / 365))
        cohort = Cohort(frame.assign(time2=end, since2=end - 365 * frame.event2))
    endpoint = "death" if name == "yearly" else name
    # The mean of log(scale) truly lies up to 0.22 errors above its peak, which leaves little room
    # for the error of sampling.
    fit = sc.fit_aft_survival(cohort, ["rx", "age", "sex"], endpoint=endpoint, ess=40_000)
    draws = as_survreg(dict(fit.draws.iloc[:, 2:]))
    assert fit.converged
    assert set(fit.coefficients.transition) == {endpoint}
    assert (np.abs(draws.mean(axis=1) - estimate) < 0.25 * np.array(se)).all()
    np.testing.assert_allclose(draws.std(axis=1), se, rtol=0.12)

    # Under flat priors the posterior's peak is survreg's estimate.
    flat = AftPriors(error_precision=(1e-9, 1e-9), coefficient_sd=1e4, mean_sd=1e4)
    setting, layout = fit._inputs, fit._inputs.layout(flat)
    sampler = sampler_of(setting.histories, setting.design, layout, setting.active)
    peak = AftDraws(layout, sampler.peaks)
    assert (
        np.abs(as_survreg(reported(setting, peak))[:, 0] - estimate) < 0.01 * np.array(se)
    ).all()
    (logs,) = log_likelihoods(setting, sampler.rule, peak)
    assert logs.sum() == pytest.approx(loglik, abs=0.005)


def test_paquid_converges_on_the_scale_of_age_and_the_priors_do_not_decide_it():
    progression = {"time": "r", "status": "dementia", "since": "l"}
    mapping = {"progression": progression, "death": {"time": "t", "status": "death"}, "entry": "e"}
    cohort = sc.load(reference_file("paquid"), mapping)
    fit = sc.fit_aft(cohort, ["certif", "gender"])
    assert fit.converged
    assert {finding.code for finding in fit.findings} == {"late_entry", "theta_near_zero"}
    # The paper's prior, on unscaled log times, would hold theta above the errors' variances.
    assert fit.theta_interval[1] < 0.005
    men = fit.coefficients.set_index(["transition", "term"]).loc["death", "gender"]
    assert 0.9 < men.lower < men.upper < 1
    # Unseen dementia before death is counted, so more have had it than were seen to.
    assert fit.predict(fit.typical_patient, [60, 65]).estimate.tolist()[:2] == pytest.approx(
        [np.nan, 1], nan_ok=True
    )
    ever = fit.average_states([100.0]).set_index("state").estimate
    assert ever["progressed"] + ever["dead_after_progression"] > 1.5 * cohort.frame.event1.mean()
