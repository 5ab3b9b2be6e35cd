"""Seeds, workers, budgets, progress and cancelling; and the convergence rule on a known chain."""

import pickle
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event

import numpy as np
import pytest

from semicomp_core.bayes import Cancelled, fit_bayes
from semicomp_core.cohort import Cohort
from semicomp_core.mcmc import chains
from tests.bayes.cases import simulated, small_fit


class Pickling(Executor):
    """Sends every job and result through pickle, as a pool of processes does."""

    def submit(self, job, *arguments):
        job, arguments = pickle.loads(pickle.dumps((job, arguments)))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(job(*arguments))))
        return future


@dataclass
class Autoregression:
    """Standard normal draws about `apart` times the chain's number."""

    memory: float
    apart: float = 0.0
    warm_up = 10

    def begin(self, number, rng):
        return np.array([0.0, number])

    def advance(self, chain, sweeps):
        draws = np.empty((sweeps, 1))
        for sweep, noise in enumerate(chain.rng.normal(0, (1 - self.memory**2) ** 0.5, sweeps)):
            chain.state[0] = self.memory * chain.state[0] + noise
            draws[sweep] = chain.state[0] + self.apart * chain.state[1]
        return draws


def test_a_slow_chain_runs_on_and_is_thinned_until_it_converges(monkeypatch):
    run = chains.run_chains(Autoregression(0.99), np.transpose, chains.RunOptions())
    assert run.converged
    assert run.sweeps > 2 * run.draws.shape[1]
    assert run.diagnostics.ess[0] == pytest.approx(4 * run.sweeps / 199, rel=0.3)
    monkeypatch.setattr(chains, "_SLICE", 1e-4)
    again = chains.run_chains(Autoregression(0.99), np.transpose, chains.RunOptions())
    assert np.array_equal(again.draws, run.draws)


def test_a_run_that_converges_as_its_time_ends_has_a_note(monkeypatch):
    class Late(chains.RunOptions):
        seconds = property(lambda self: 1e9 * any(status.draws > 4000 for status in seen))

    seen = []
    controls = Late(progress=seen.append)
    monkeypatch.setattr(chains, "_FIRST_CHECK", 100_000)
    run = chains.run_chains(Autoregression(0.0), np.transpose, controls)
    assert run.converged
    assert [f.code for f in chains.run_findings(run, ["x"], controls)] == ["stopped_by_clock"]


def test_chains_that_disagree_never_converge():
    run = chains.run_chains(Autoregression(0.0, 1.0), np.transpose, chains.RunOptions(budget=0.3))
    assert not run.converged
    assert run.diagnostics.rhat[0] > 1.3


@pytest.mark.parametrize("options", [{"baseline": "piecewise"}, {"cluster": "site"}], ids=str)
def test_workers_row_order_and_time_unit_change_no_draw(options):
    frame = simulated(200, entry=(0.0, 2.0), prompt_share=0.8, step=0.125).frame
    with ThreadPoolExecutor(3) as pool:
        fit = fit_bayes(Cohort(frame), ["x"], executor=pool, **options)
    frame = frame.sample(frac=1, random_state=0).reset_index(drop=True)
    frame[["time1", "time2", "entry"]] *= 30.4375
    other = fit_bayes(Cohort(frame), ["x"], executor=Pickling(), **options)
    assert fit.converged
    assert np.array_equal(fit._run.draws, other._run.draws)
    assert other.coefficients.coef.to_numpy() == pytest.approx(fit.coefficients.coef, rel=1e-9)
    survival = other.survival({"x": 1}, 4 * 30.4375).estimate[0]
    assert survival == pytest.approx(fit.survival({"x": 1}, 4).estimate[0], rel=1e-9)


def test_another_seed_gives_other_draws_and_the_same_answer():
    fit, other = small_fit(), fit_bayes(simulated(), ["x"], seed=1, ess=2000, per={"x": 10})
    assert other.ess >= 2000
    assert other.theta != fit.theta
    assert (
        np.abs(other.coefficients.coef / 10 - fit.coefficients.coef) < fit.coefficients.se / 5
    ).all()
    assert pickle.loads(pickle.dumps(fit)).parameters.equals(fit.parameters)


def test_a_run_that_is_out_of_time_says_so_first():
    fit = fit_bayes(simulated(), ["x"], baseline="piecewise", cluster="site", budget=1e-6)
    assert not fit.converged
    assert (fit.findings[0].code, fit.findings[0].severity) == ("not_converged", "warning")
    assert fit.parameters[["mean", "rhat", "ess"]].notna().all(axis=None)
    assert np.isfinite(fit.predict({"x": 0}, 1.0).estimate).all()
    assert np.isfinite(fit.criteria.lpml)


def test_progress_rises_to_the_final_diagnostics():
    seen = []
    fit = fit_bayes(simulated(), ["x"], progress=seen.append)
    fractions = [status.fraction for status in seen]
    assert fractions == sorted(fractions)
    assert seen[-1][:4] == (1.0, 4 * fit.draws_per_chain, fit.rhat, fit.ess)


def test_cancelling_stops_the_fit_after_the_slice_in_hand():
    cancel, seen = Event(), []
    with pytest.raises(Cancelled):
        fit_bayes(
            simulated(), ["x"], cancel=cancel, progress=lambda s: (seen.append(s), cancel.set())
        )
    assert len(seen) == 1
