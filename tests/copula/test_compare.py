import numpy as np
import pandas as pd
import pytest

from semicomp_core.copula import (
    FAMILIES,
    compare_copulas,
    cross_ratios,
    fit_copula,
    fit_copula_by,
    plausible_families,
    rank_copulas,
)
from semicomp_core.errors import DataError
from semicomp_core.simulate import simulate_cohort
from tests.copula.cohorts import codes
from tests.support import clean_cohort, reference_cohort
from tools.copula_coverage import trial


@pytest.mark.parametrize("family", FAMILIES)
def test_the_true_family_wins_and_follows_the_observed_cross_ratio(family):
    cohort = simulate_cohort(family, 2000)
    comparison = compare_copulas(cohort, replicates=60)

    assert comparison["family"][0] == family
    assert comparison["wins"][0] > 0.9
    assert comparison["wins"].sum() == pytest.approx(1)
    assert comparison["ruled_out"].sum() >= 2
    assert comparison["lack_of_fit_p"].min() < 0.001
    pd.testing.assert_frame_equal(comparison.iloc[:, :8], rank_copulas(cohort))

    bands = cross_ratios(cohort, replicates=60)
    inside = bands[list(FAMILIES)].apply(lambda ratio: ratio.between(bands.lower, bands.upper))
    assert inside[family].sum() == inside.sum().max() >= len(bands) - 2


def test_a_weak_link_cannot_tell_families_apart():
    comparison = compare_copulas(simulate_cohort("frank", 150, 0.05), replicates=100)
    assert {"clayton", "frank", "gumbel"} <= set(plausible_families(comparison))


def test_the_comparison_holds_each_fits_own_numbers():
    cohort = reference_cohort("bmt")
    for row in compare_copulas(cohort, replicates=50).itertuples():
        fit = fit_copula(cohort, row.family, replicates=50)
        assert (row.tau, row.tau_lower, row.tau_upper) == (fit.tau, *fit.tau_interval)
        assert row.lack_of_fit_p == fit.lack_of_fit().p
    assert fit_copula(cohort).cross_ratio == pytest.approx(fit_copula(cohort).alpha + 1)


def test_clayton_is_bootstrapped_below_100_patients():
    def errors(n):
        cohort = simulate_cohort("clayton", n)
        return [fit_copula(cohort, seed=seed).alpha_se for seed in (0, 1)]

    small, large = errors(99), errors(100)
    assert small[0] != small[1]
    assert large[0] == large[1]
    assert small[0] == pytest.approx(small[1], rel=0.15)


def test_a_short_coverage_study():
    trials = [trial("standard", name, 40, seed) for seed, name in enumerate([*FAMILIES] * 25)]
    shares = pd.DataFrame(trials).mean()
    assert (shares.filter(regex="^(Tau|Curve|Survival)") > 0.85).all()
    assert shares["Lack of fit rejects"] < 0.15


def arms(*taus, **options):
    frames = [
        simulate_cohort("clayton", 400, tau, seed, **options).frame.assign(arm="ABC"[seed])
        for seed, tau in enumerate(taus)
    ]
    return pd.concat(frames, ignore_index=True)


def test_groups_are_fitted_apart_and_tested():
    frame = arms(0.2, 0.6)
    groups = fit_copula_by(clean_cohort(frame), "arm")
    table, test = groups.table(), groups.equal_tau()

    assert table["tau"][1] == fit_copula(clean_cohort(frame[frame.arm == "B"])).tau
    assert table["patients"].tolist() == [400, 400]
    z, se = np.arctanh(table["tau"]), table["tau_se"] / (1 - table["tau"] ** 2)
    assert test.statistic == pytest.approx((z[0] - z[1]) ** 2 / (se**2).sum())
    assert (test.df, test.p < 1e-6) == (1, True)


def test_equal_groups_with_one_count_of_progress():
    groups, calls = (
        fit_copula_by(clean_cohort(arms(0.4, 0.4, 0.4)), "arm", "frank", replicates=40),
        [],
    )
    groups.bootstrap(lambda *call: calls.append(call))
    assert calls == sorted(calls)
    assert calls[-1] == (120, 120)
    assert (groups.equal_tau().df, groups.equal_tau().p > 0.01) == (2, True)


def test_groups_share_the_latest_start():
    frame = arms(0.5, 0.5, entry=(0, 3), prompt_share=0.3)
    groups = fit_copula_by(clean_cohort(frame[(frame.arm == "A") | (frame.entry > 1)]), "arm")
    assert groups.fits["A"].start == groups.fits["B"].start == groups.start > 1


def test_patients_and_groups_left_out_are_reported():
    frame = arms(0.5, 0.5)
    frame.loc[frame.arm == "B", "event2"] = 0
    frame.loc[:2, "arm"] = None
    groups = fit_copula_by(clean_cohort(frame), "arm")

    assert list(groups.fits) == ["A"]
    assert codes(groups) == {"group_missing", "group_left_out"}
    assert np.isnan(groups.equal_tau().p)
    with pytest.raises(DataError, match="no column"):
        fit_copula_by(clean_cohort(frame), "centre")
