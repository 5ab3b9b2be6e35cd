"""The single-endpoint posteriors against BayesSurv_HReg, the likelihood fits and planted truths."""

import numpy as np
import pytest
from scipy import stats

import semicomp_core as sc
from semicomp_core.bayes import fit_bayes_survival
from tests.bayes.cases import codes, simulated, with_centre_effects
from tests.support import clean_cohort, reference_cohort

# BayesSurv_HReg(Formula(time2 + event2 ~ x1 + x2), ...) of SemiCompRisks 3.4 on clustered.csv
# sorted by centre: two chains of 20,000 scans (30,000 with centres), WB.ab = c(0.5, 0.01),
# WB.cd = c(0.5, 0.05), Normal.ab = c(1.5, 0.5). The means, then the SDs, of x1, x2, the shape and
# the centres' SD.
PEER = {
    None: ([0.3952, 0.5328, 0.5329], [0.03398, 0.03289, 0.01494]),
    "cluster": ([0.6002, 0.7213, 0.6741, 1.1150], [0.03713, 0.03581, 0.01816, 0.12309]),
}


@pytest.mark.parametrize("cluster", PEER)
def test_the_weibull_posterior_agrees_with_bayessurv_hreg(cluster):
    fit = fit_bayes_survival(reference_cohort("clustered"), ["x1", "x2"], cluster=cluster)
    means, sds = np.array(PEER[cluster])
    ours = fit.parameters.query("kind in ('coef', 'shape', 'centre_sd')")
    assert fit.converged and "theta" not in set(fit.parameters.kind)
    assert (np.abs(ours["mean"] - means) < sds / 2).all()
    assert ours.sd.to_numpy() == pytest.approx(sds, rel=0.2)


@pytest.mark.parametrize("endpoint", ["death", "progression", "first_event"])
@pytest.mark.parametrize("baseline", ["weibull", "piecewise"])
def test_under_delayed_entry_the_posterior_is_near_the_likelihood_fit(baseline, endpoint):
    cohort = simulated(800, entry=(0.0, 3.0), prompt_share=0.4)
    post = fit_bayes_survival(cohort, ["x"], endpoint=endpoint, baseline=baseline)
    alike = baseline.replace("piecewise", "nonparametric")
    fit = sc.fit_survival(cohort, ["x"], endpoint=endpoint, baseline=alike)
    assert post.converged and post.patients == fit.patients
    assert post.coefficients.transition.tolist() == [endpoint]
    assert abs(post.coefficients.coef[0] - fit.coefficients.coef[0]) < fit.coefficients.se[0] / 4
    assert post.coefficients.se[0] == pytest.approx(fit.coefficients.se[0], rel=0.15)
    ours, theirs = (f.survival({"x": 1}, [0.5, 5, 1e6], event_free_at=1) for f in (post, fit))
    assert ours.estimate[0] == 1 and np.isnan(ours.estimate[2])
    assert abs(ours.estimate[1] - theirs.estimate[1]) < theirs.se[1]
    assert ours.se[1] == pytest.approx(theirs.se[1], rel=0.2)
    ours, theirs = (f.cumulative_hazards(None, 4.0) for f in (post, fit))
    assert abs(ours.estimate[0] - theirs.estimate[0]) < theirs.se[0]
    if baseline == "weibull":
        ours, theirs = (f.hazards({"x": 1}, [0.0, 2.0]) for f in (post, fit))
        assert ours.estimate.tolist() == pytest.approx(theirs.estimate, rel=0.02, nan_ok=True)


def test_each_patients_likelihood_is_the_weibull_one():
    cohort = simulated(60, entry=(0.0, 3.0), prompt_share=0.4)
    post = fit_bayes_survival(cohort, ["x"], endpoint="progression", cluster="site")
    groups, frame = post.to_arviz(log_likelihood=True), post.cohort.frame
    draw = {name: values[0, 0] for name, values in groups["posterior"].items()}
    shape, median = draw["shape[progression]"], frame.time1[frame.event1 == 1].median()
    log_risk = draw["log_cumulative_hazard[progression, median]"] - shape * np.log(median)
    log_risk += draw["coef[progression, x]"] * frame.x
    log_risk += [draw[f"centre[progression, {site}]"] for site in frame.site]
    weibull = stats.weibull_min(shape, scale=np.exp(-log_risk / shape))
    wanted = np.where(frame.event1, weibull.logpdf(frame.time1), weibull.logsf(frame.time1))
    wanted -= weibull.logsf(frame.entry)
    assert groups["log_likelihood"]["patient"][0, 0] == pytest.approx(wanted)


@pytest.mark.parametrize("baseline", ["weibull", "piecewise"])
def test_the_dirichlet_model_finds_two_planted_kinds(baseline):
    planted = np.arange(18) % 3 == 0
    cohort = with_centre_effects(np.outer(planted, [2.5, 2.5, 2.5]), 40)
    options = {"baseline": baseline, "cluster": "site", "effects": "dirichlet"}
    fit = fit_bayes_survival(cohort, ["x"], endpoint="first_event", **options)
    assert fit.converged and "centres_alike" not in codes(fit)
    assert fit.centres.groups.kind.tolist() == (1 + planted).tolist()
    assert fit.centres.correlations.empty
    high, low = (fit.survival({"x": 0, "site": site}, 1.0).estimate[0] for site in (0, 1))
    assert high < fit.survival({"x": 0}, 1.0).estimate[0] < low


def test_a_piecewise_baseline_starts_where_the_first_patient_enters():
    frame = simulated(200).frame
    aged = frame.assign(time1=frame.time1 + 64, time2=frame.time2 + 64, entry=64.0)
    plain, late = (
        fit_bayes_survival(clean_cohort(f), ["x"], baseline="piecewise") for f in (frame, aged)
    )
    assert (late.model.start, late.patients) == (64, 200) and "late_entry" in codes(late)
    wanted = [np.nan, *plain.survival({"x": 0}, 3).estimate]
    found = late.survival({"x": 0}, [60, 67]).estimate.tolist()
    assert found == pytest.approx(wanted, abs=0.01, nan_ok=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"endpoint": "relapse"}, "known endpoint"),
        ({"baseline": "nonparametric"}, "known baseline"),
        ({"effects": "dirichlet"}, "need centres"),
        ({"cluster": "x"}, "remove it from the covariates"),
    ],
    ids=str,
)
def test_impossible_requests(options, words):
    with pytest.raises(sc.DataError, match=words):
        fit_bayes_survival(simulated(), ["x"], **options)
