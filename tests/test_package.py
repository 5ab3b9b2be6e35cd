import subprocess
import sys

import pytest

import semicomp_core as sc
from tests.support import ROOT


def test_each_public_package_is_there_without_an_import_of_its_own():
    script = (
        "import sys, semicomp_core as sc; assert 'numpy' not in sys.modules; "
        "sc.simulate.plan_study, sc.simulate.studies.__all__, sc.cluster.open_executor; "
        "[getattr(sc, name) for name in dir(sc)]"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
    assert not hasattr(sc, "banana") and not hasattr(sc.simulate, "banana")


@pytest.mark.parametrize(
    "options",
    [
        {"frailty": "banana"},
        {"frailty": "lognormal"},
        {"frailty": None},
        {"restricted": True},
        {"linked": "banana"},
        {"marginal": True},
    ],
    ids=str,
)
def test_a_bayesian_model_refuses_what_the_sampler_would_ignore(options):
    with pytest.raises(sc.DataError, match="fit_illness_death"):
        sc.bayes.BayesModel(**options)
