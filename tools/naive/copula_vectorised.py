"""All pairs at once in NumPy: what the sweep's speed is measured against."""

import numpy as np

from .copula import Pairs, alpha


def alphas(frame, families):
    """The weighted estimates, for a frame without delayed entry."""
    s, r = frame["time1"].to_numpy(), frame["time2"].to_numpy()
    progressed, died = frame["event1"].to_numpy() == 1, frame["event2"].to_numpy() == 1
    n = len(s)
    first = progressed[:, None] & (s[:, None] < s)  # the row's patient progresses first
    dies = died[:, None] & ((r[:, None] < r) | (r[:, None] == r) & ~died)
    i, j = np.nonzero(first & (dies | dies.T))
    concordant = dies[i, j]
    dead = np.where(concordant, i, j)
    keep = s[i] < r[dead]
    i, j, concordant, dead = i[keep], j[keep], concordant[keep], dead[keep]

    # Counts at each pair's corner come from matrix products, which avoid a third loop.
    xs, column = np.unique(s[progressed], return_inverse=True)
    ys, row, deaths = np.unique(r[died], return_inverse=True, return_counts=True)
    x_of, y_of = np.zeros(n, dtype=int), np.zeros(n, dtype=int)
    x_of[progressed], y_of[died] = column, row
    cx, cy = np.quantile(s[progressed], 0.95), np.quantile(r[died], 0.95)

    def count(by_x, by_y):
        return by_x.astype(np.float32) @ by_y.astype(np.float32).T

    followed = count(s >= np.minimum(xs, cx)[:, None], r >= np.minimum(ys, cy)[:, None])
    alive = (r > ys[:, None]) | (r == ys[:, None]) & ~died
    survivors = alive.sum(axis=1)
    each = np.cumprod(survivors / (survivors + deaths)) / np.maximum(survivors, 1)
    level = each[y_of[dead]] * count(s > xs[:, None], alive)[x_of[i], y_of[dead]]
    weight = n / followed[x_of[i], y_of[dead]].astype(float)
    pairs = Pairs(i, j, concordant, weight, np.maximum(level, 1e-300))
    odds = weight[concordant].sum() / weight[~concordant].sum()
    return [odds - 1 if name == "clayton" else alpha(name, pairs, weight) for name in families]
