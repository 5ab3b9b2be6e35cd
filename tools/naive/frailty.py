"""The illness-death model, literally: one patient at a time, integrating the frailty's density."""

import numpy as np
from scipy import integrate, stats

LOG_FRAILTY = np.linspace(-200, 16, 7201)


def frailty_rule(family, theta):
    """Frailties and their probabilities, on a fine grid of the log frailty."""
    if family is None or theta == 0:
        return np.ones(1), np.ones(1)
    v = np.log1p(theta)
    density = {
        "gamma": stats.gamma(1 / theta, scale=theta),
        "inverse-gaussian": stats.invgauss(theta, scale=1 / theta),
        "lognormal": stats.lognorm(np.sqrt(v), scale=np.exp(-v / 2)),
    }[family]
    z = np.exp(LOG_FRAILTY)
    weight = density.pdf(z) * z * (LOG_FRAILTY[1] - LOG_FRAILTY[0])
    return z[weight > 1e-300], weight[weight > 1e-300]


class Weibull:
    def __init__(self, kappa, shape, trend=0.0):
        self.kappa, self.shape, self.trend = kappa, shape, trend

    def hazard(self, t):
        return self.kappa * self.shape * t ** (self.shape - 1) * np.exp(self.trend * t)

    def cumulative(self, t):
        if self.trend:
            return integrate.quad(self.hazard, 0, t, epsabs=1e-12, epsrel=1e-12)[0]
        return self.kappa * t**self.shape


class Jumps:
    def __init__(self, times, sizes):
        self.times, self.sizes = np.asarray(times), np.asarray(sizes)

    def hazard(self, t):
        return self.sizes[self.times == t].sum()

    def cumulative(self, t):
        return self.sizes[self.times <= t].sum()


def loglik(frame, baselines, risks, clock, rule):
    """Each patient's chance of their whole history, over that of their history up to entry."""
    z, weight = rule
    total = 0.0
    for row, risk in zip(frame.itertuples(), risks, strict=True):
        s, r, entry = row.time1, row.time2, getattr(row, "entry", 0.0)
        zero = s if clock == "semi-markov" else 0.0
        progressed = bool(row.event1)

        def chance(t, events, s=s, zero=zero, risk=risk, progressed=progressed):
            hazard = sum(risk[k] * baselines[k].cumulative(min(s, t)) for k in (0, 1))
            if progressed and t > s:
                after = baselines[2].cumulative(t - zero) - baselines[2].cumulative(s - zero)
                hazard += risk[2] * after
            return weight @ (z**events * np.exp(-z * hazard))

        before_entry = progressed and s <= entry
        ratio = chance(r, row.event1 + row.event2) / chance(entry, int(before_entry))
        if progressed and not before_entry:
            ratio *= risk[0] * baselines[0].hazard(s)
        if row.event2:
            k = 2 if progressed else 1
            ratio *= risk[k] * baselines[k].hazard(r - zero * progressed)
        total += np.log(ratio)
    return total


def marginal_hazard(k, t, s, baselines, theta):
    """Xu's equations 19 to 21, without the covariates."""
    one, two, three = (baseline.cumulative for baseline in baselines)
    if k < 2:
        return baselines[k].hazard(t) / (1 + theta * (one(t) + two(t)))
    w = one(s) + two(s) + three(t) - three(s)
    return (1 + theta) * baselines[2].hazard(t) / (1 + theta * w)


def marginal_loglik(frame, baselines, risks, theta):
    total = 0.0
    for row, risk in zip(frame.itertuples(), risks, strict=True):
        s, r, entry = row.time1, row.time2, getattr(row, "entry", 0.0)
        spells = [
            (entry, s, row.event1),
            (entry, s, row.event2 and not row.event1),
            (max(entry, s), r, row.event2),
        ]
        for k, (start, stop, event) in enumerate(spells):
            if start < stop:
                known = (s, baselines, theta)
                area = integrate.quad(
                    lambda t, k=k, a=known: marginal_hazard(k, t, *a), start, stop
                )
                total += (
                    event * np.log(risk[k] * marginal_hazard(k, stop, *known)) - risk[k] * area[0]
                )
    return total


def states(baselines, risk, clock, rule, time):
    """The four states at `time` under baselines that jump, worked out for each frailty."""
    z, weight = rule
    free, found = np.ones(len(z)), np.zeros((4, len(z)))
    for s in np.union1d(baselines[0].times, baselines[1].times):
        first, second = (risk[k] * baselines[k].hazard(s) for k in (0, 1))
        if s > time or not first + second:
            continue
        leaving = free * -np.expm1(-z * (first + second))
        zero = s if clock == "semi-markov" else 0.0
        after = baselines[2].cumulative(time - zero) - baselines[2].cumulative(s - zero)
        alive, progressing = np.exp(-z * risk[2] * after), leaving * first / (first + second)
        found[1:] += progressing * alive, leaving - progressing, progressing * (1 - alive)
        free = free - leaving
    found[0] = free
    return found @ weight


def draw(hazard, risks, rng, end=6.0, steps=300):
    """Outcomes under any hazard(k, t, s) times risks[k], taken as constant within short steps."""
    count, width = risks.shape[1], end / steps
    time1, time2 = np.full((2, count), np.inf)
    for low in np.arange(steps) * width:
        well = np.flatnonzero(np.isinf(time1) & np.isinf(time2))
        rates = np.array([risks[k, well] * hazard(k, low + width / 2, None) for k in (0, 1)])
        first, second = low + rng.exponential(1 / rates)
        leaves = np.minimum(first, second) < low + width
        time1[well[leaves & (first < second)]] = first[leaves & (first < second)]
        time2[well[leaves & (first > second)]] = second[leaves & (first > second)]
        ill = np.flatnonzero(np.isfinite(time1) & np.isinf(time2))
        since = np.maximum(low, time1[ill])
        rate = risks[2, ill] * hazard(2, (since + low + width) / 2, time1[ill])
        death = since + rng.exponential(1 / rate)
        time2[ill] = np.where(death < low + width, death, np.inf)
    last = np.minimum(time2, end)
    return {
        "time1": np.minimum(time1, last),
        "event1": np.isfinite(time1).astype(int),
        "time2": last,
        "event2": np.isfinite(time2).astype(int),
    }


def gradient(function, at, step=1e-5):
    """Central differences, a row for each element of `at`."""
    moves = step * np.eye(len(at))
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in moves])


def hessian(function, at, step):
    """Central second differences."""
    moves, centre = step * np.eye(len(at)), function(at)

    def bend(move):
        return (function(at + move) + function(at - move) - 2 * centre) / step**2

    found = np.diag([bend(move) for move in moves])
    for a, b in zip(*np.triu_indices(len(at), 1), strict=True):
        found[a, b] = found[b, a] = (bend(moves[a] + moves[b]) - found[a, a] - found[b, b]) / 2
    return found
