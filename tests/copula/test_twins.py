"""Each kernel against the papers' sums over all pairs and triples."""

import numpy as np
import pytest

from semicomp_core.copula import fit_copula
from semicomp_core.copula.analysis import CUTOFFS, analyse
from semicomp_core.copula.bootstrap import odds_by_band, resampled_curves
from semicomp_core.copula.margins import Steps, drops_of
from semicomp_core.copula.ranks import lay_out, rank, steps_of
from semicomp_core.copula.sweep import sweep
from semicomp_core.simulate import simulate_cohort
from tests.copula.cohorts import patients
from tools.naive import copula as naive
from tools.naive import copula_vectorised

DESIGNS = {
    "untied": {},
    "tied": {"step": 0.5},
    "delayed": {"entry": (0, 2), "prompt_share": 0.4},
    "delayed-tied": {"entry": (0, 2), "prompt_share": 0.4, "step": 0.5},
}


@pytest.fixture(scope="module", params=DESIGNS.values(), ids=DESIGNS)
def case(request):
    cohort = simulate_cohort("frank", 100, 0.4, seed=1, **request.param)
    return cohort, naive.comparable_pairs(cohort.outcomes)


def test_five_patients_worked_by_hand():
    # Concordant: AB, AC, AD, AE, BD, CD, CE, BE. Discordant: BC. D and E are not comparable.
    cohort = patients((1, 1, 4, 1), (2, 1, 6, 1), (3, 1, 5, 1), (7, 0, 7, 1), (8, 0, 8, 0))
    assert fit_copula(cohort, weighted=False).alpha == pytest.approx(8 / 1 - 1)
    # Weights are 5 over those at risk: 5 for A's pairs, 4 for BC, 3 for BD, BE, CD and CE.
    odds = (4 * 5 / 5 + 4 * 5 / 3) / (5 / 4)
    assert fit_copula(cohort, cutoffs=(1, 1)).alpha == pytest.approx(odds - 1)


@pytest.mark.parametrize("family", naive.GENERATOR)
def test_estimates_likelihood_and_curve(case, family):
    cohort, pairs = case
    fit, plain = fit_copula(cohort, family), fit_copula(cohort, family, weighted=False)

    assert fit.alpha == pytest.approx(naive.alpha(family, pairs, pairs.weight), rel=1e-7)
    assert plain.alpha == pytest.approx(naive.alpha(family, pairs, 1), rel=1e-7)
    assert fit.loglik == pytest.approx(naive.loglik(family, fit.alpha, pairs), rel=1e-7)
    chance = naive.chance_concordant(family, fit.alpha, pairs.level)
    assert fit.conditional_tau == pytest.approx(np.mean(2 * chance - 1), rel=1e-7)
    curve = [naive.copula_graphic(family, fit.alpha, cohort.outcomes, t) for t in (1, 3)]
    assert fit.progression.estimate([1, 3]) == pytest.approx(curve, abs=1e-9)


@pytest.mark.parametrize("cutoffs", [(0.5, 0.9), (1, 0.2), (0, 1)])
def test_cutoffs(case, cutoffs):
    pairs = naive.comparable_pairs(case[0].outcomes, cutoffs)
    expected = naive.alpha("clayton", pairs, pairs.weight)
    assert fit_copula(case[0], cutoffs=cutoffs).alpha == pytest.approx(expected)


def test_u_statistic_variances(case):
    cohort, pairs = case
    fit, plain = fit_copula(cohort), fit_copula(cohort, weighted=False)
    q = naive.score_matrix(pairs, pairs.weight, 100)
    q_plain = naive.score_matrix(pairs, np.ones(len(pairs.i)), 100)

    assert fit.alpha_se**2 == pytest.approx(naive.triple_variance(q))
    jackknife = np.linalg.norm(q.sum(axis=1)) / 100**2
    assert fit.tau_se == pytest.approx(2 * jackknife / (fit.alpha + 2) ** 2)
    assert plain.alpha_se**2 == pytest.approx(naive.triple_variance(q_plain))
    z = (fit.alpha - plain.alpha) / np.sqrt(naive.triple_variance(q - q_plain))
    assert fit.lack_of_fit().statistic == pytest.approx(z)


def test_day_and_its_jackknife():
    cohort = simulate_cohort("clayton", 40, seed=2, step=0.25, entry=(0, 1), prompt_share=0.5)
    day = fit_copula(cohort).day()
    without = [naive.day_alpha(cohort.outcomes.take(np.arange(40) != i)) for i in range(40)]

    assert day.alpha == pytest.approx(naive.day_alpha(cohort.outcomes))
    assert day.alpha_se == pytest.approx(np.sqrt(39 * np.var(without)))
    assert day.tau == pytest.approx(day.alpha / (day.alpha + 2))


def test_closed_form_curve_and_variance(case):
    cohort, pairs = case
    fit = fit_copula(cohort)
    curve = fit.closed_form()
    for time in (1.0, 2.5):
        raw = [
            naive.closed_form(cohort.outcomes, fit.alpha, t)[0]
            for t in curve.steps[curve.steps <= time]
        ]
        row = curve.at(time).iloc[0]
        assert row["estimate"] == pytest.approx(min(1, *raw))
        assert row["se"] == pytest.approx(naive.closed_form_se(cohort.outcomes, pairs, time))


def test_odds_by_band(case):
    cohort, pairs = case
    odds = odds_by_band(analyse(cohort, None, CUTOFFS).pairs, np.array([0.5]))
    for band, inside in enumerate((pairs.level < 0.5, pairs.level >= 0.5)):
        concordant, discordant = inside & pairs.concordant, inside & ~pairs.concordant
        weighted = pairs.weight[concordant].sum() / pairs.weight[discordant].sum()
        assert odds[:, band] == pytest.approx([concordant.sum() / discordant.sum(), weighted])


def test_a_refit_is_the_fit_to_the_resampled_patients(case):
    outcomes = case[0].outcomes
    ranks, _ = rank(outcomes, (1, 1))
    steps = [np.flatnonzero(is_step) for is_step in steps_of(ranks)]
    draws = np.random.default_rng(0).random(100)
    counts, before, after, death, _ = resampled_curves(ranks, draws, *steps, 0)
    places = (ranks.time1, ranks.event1, ranks.time2, ranks.event2, ranks.entry)
    drawn = type(outcomes)(*places).take((draws * 100).astype(int))  # places serve as times

    pairs = naive.comparable_pairs(drawn, (1, 1))
    for levels, weight in zip(sweep(lay_out(ranks), counts), (1, pairs.weight), strict=True):
        expected = np.sum(weight * pairs.concordant * pairs.level**2)
        assert levels.concordant @ levels.level**2 == pytest.approx(expected)
        assert levels.discordant.sum() == pytest.approx(np.sum(weight * ~pairs.concordant))
    drops = drops_of(drawn)
    assert before[after < before] == pytest.approx(drops.before[drops.before > 0])
    assert after[after < before] == pytest.approx(drops.after[drops.before > 0])
    survival = [naive.product_limit(drawn.entry, drawn.time2, drawn.event2, t) for t in (5, 15)]
    assert Steps(steps[1] + 1, death).read(np.array([5, 15])) == pytest.approx(survival)


@pytest.mark.parametrize("step", [None, 0.1])
def test_the_benchmarks_all_pairs_code_gives_the_same_answer(step):
    cohort = simulate_cohort("gumbel", 300, step=step)
    expected = copula_vectorised.alphas(cohort.frame, naive.GENERATOR)
    assert [fit_copula(cohort, name).alpha for name in naive.GENERATOR] == pytest.approx(expected)
