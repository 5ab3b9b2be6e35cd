"""The peaks of a posterior, from which chains start."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import minimize

from ..arrays import Floats
from ..errors import DataError


def find_mode(
    log_density: Callable[[Floats, Floats], float],
    start: Floats,
    scale: Floats,
    tolerance: float,
    checkpoint: Callable[[], None],
) -> tuple[float, Floats]:
    """A peak's log density and position, from which chains can start. `scale` is a rough SD of
    each parameter, and `log_density(position, gradient)` fills in the gradient."""

    def descent(scaled: Floats) -> tuple[float, Floats]:
        checkpoint()
        gradient = np.empty(len(start))
        value = log_density(start + scale * scaled, gradient)
        if not (abs(value) < 1e100 and np.abs(gradient).max() < 1e100):
            return 1e100, np.zeros(len(start))
        return -value, -scale * gradient

    options = {"maxiter": 500, "gtol": tolerance, "ftol": 1e-12}
    found = minimize(descent, 0 * start, jac=True, method="L-BFGS-B", options=options)
    return -found.fun if found.fun < 1e100 else -np.inf, start + scale * found.x


def rival_modes(modes: Iterable[tuple[float, Floats]]) -> tuple[Floats, ...]:
    """The highest, then any within 10 of it in log density."""
    ranked = sorted(modes, key=lambda mode: -mode[0])
    if not np.isfinite(highest := ranked[0][0]):
        raise DataError(
            "The likelihood overflows, so the model cannot be sampled. Check the times and the "
            "covariates for wild values."
        )
    return tuple(position for value, position in ranked if value > highest - 10)
