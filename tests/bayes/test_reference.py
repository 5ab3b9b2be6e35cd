"""The reference cohorts, the paper's example and planted truths."""

import numpy as np
import pytest

from semicomp_core.bayes import fit_bayes
from semicomp_core.cohort import TRANSITIONS, Cohort
from semicomp_core.frailty import fit_illness_death
from tests.bayes.cases import EFFECTS, clustered_fit, codes, simulated, with_centre_effects
from tests.support import expected, reference_cohort


def assert_posterior(fit, values):
    assert fit.converged
    assert fit.parameters.rhat.max() <= 1.01
    assert fit.parameters.ess.min() >= 400
    means = np.hstack([values["theta"], *(values[name]["coef"] for name in TRANSITIONS)])
    sds = np.hstack([values["theta_sd"], *(values[name]["se"] for name in TRANSITIONS)])
    assert (np.abs(np.append(fit.theta, fit.coefficients.coef) - means) <= sds / 2).all()
    assert np.append(fit.theta_se, fit.coefficients.se) == pytest.approx(sds, rel=0.2)


def test_the_weibull_posterior_of_clustered():
    assert_posterior(clustered_fit(), expected("clustered")["posterior"]["weibull"])


def test_the_reference_with_centres_is_for_centres_of_consecutive_rows():
    """BayesID_HReg takes each centre's patients to be consecutive rows. In this file they are not,
    so the reference values belong to the centres' labels sorted and the patients left in place."""
    values, frame = expected("clustered")["posterior"], reference_cohort("clustered").frame
    as_the_peer_read_it = Cohort(frame.assign(cluster=np.sort(frame.cluster)))
    fit = fit_bayes(as_the_peer_read_it, values["covariates"], cluster="cluster")
    assert_posterior(fit, values["weibull_normal_centres"])


def test_the_true_centres_of_clustered_agree_with_fixed_effects():
    fit = clustered_fit(cluster="cluster")
    frame = reference_cohort("clustered").frame
    cohort = Cohort(frame.assign(cluster=frame.cluster.astype(str).astype("category")))
    covariates = dict(expected("clustered")["posterior"]["covariates"])
    covariates = {name: [*own, "cluster"] for name, own in covariates.items()}
    fixed = fit_illness_death(
        cohort, covariates, baseline="weibull", clock="semi-markov"
    ).coefficients
    numbers = fixed[fixed.term.str.startswith("x")]
    assert fit.converged
    assert (np.abs(fit.coefficients.coef - numbers.coef.to_numpy()) < fit.coefficients.se).all()
    effects = fit.centres.effects.query("transition == 'progression'")
    apart = fixed.query("transition == 'progression'").set_index("term").coef
    assert effects.set_index("cluster=" + effects.centre).coef.corr(apart) > 0.98
    assert fit.centres.spread.sd_lower.min() > 0.8
    assert "centres_alike" not in codes(fit)
    assert fit.criteria.elpd_loo > clustered_fit().criteria.elpd_loo + 1000


def test_a_theta_that_makes_up_for_the_weibull_shape_is_flagged():
    fit = fit_bayes(reference_cohort("colon"), expected("colon")["covariates"], clock="markov")
    assert [finding.code for finding in fit.check_baseline()] == ["theta_disagrees"]
    assert not clustered_fit().check_baseline()


def test_a_spread_that_rests_on_the_prior_is_flagged():
    effects = np.outer(np.linspace(-1, 1, 12), [1, 0, 0])
    fit = fit_bayes(with_centre_effects(effects, 60), ["x"], cluster="site")
    (message,) = (finding.message for finding in fit.findings if finding.code == "centres_alike")
    assert "rate of death without progression, or of death after progression." in message


def test_the_papers_piecewise_example():
    covariates = expected("cibmtr")["weibull"]["semi-markov"]["covariates"]
    fit = fit_bayes(reference_cohort("cibmtr"), covariates, baseline="piecewise")
    published = [1.44, 1.71, 1.61, 0.89, 1.3, 0.8, 1.4, 0.98, 1.25, 1.44]  # Alvares, section 6
    assert fit.converged
    assert ((fit.coefficients.lower < published) & (published < fit.coefficients.upper)).all()


def test_the_dirichlet_model_finds_two_planted_kinds():
    planted = np.arange(24) % 3 == 0
    effects = np.outer(planted, [1.5, -1.0, 1.0]) + np.random.default_rng(0).normal(0, 0.1, (24, 3))
    fit = fit_bayes(with_centre_effects(effects, 60), ["x"], cluster="site", effects="dirichlet")
    centres = fit.centres
    assert fit.converged
    assert centres.kinds.set_index("kinds").probability.idxmax() == 2
    assert centres.groups.kind.tolist() == (1 + planted).tolist()
    assert centres.groups.certainty.min() > 0.7
    assert centres.together.to_numpy()[np.ix_(planted, ~planted)].mean() < 0.05
    assert np.sign(centres.correlations.correlation).tolist() == [-1, 1, -1]
    found = centres.effects.coef.to_numpy().reshape(3, -1).T
    assert np.abs(found - (effects - effects.mean(axis=0))).mean() < 0.15


@pytest.mark.parametrize("baseline", ["weibull", "piecewise"])
def test_the_truth_is_recovered_under_delayed_entry(baseline):
    cohort = simulated(1500, entry=(0.0, 4.0), prompt_share=0.3, clock="semi-markov")
    fit = fit_bayes(cohort, ["x"], baseline=baseline)
    assert fit.converged
    assert abs(fit.theta - 1) < 3 * fit.theta_se < 0.7
    assert (np.abs(fit.coefficients.coef - np.array(EFFECTS["x"])) < 3 * fit.coefficients.se).all()
    found = fit.cumulative_hazards(None, [3.0])
    assert (np.abs(found.estimate - [0.9, 0.45, 0.75]) < 3 * found.se).all()
