"""Bayesian illness-death models, with centre effects."""

from .centres import Centres
from .chains import Cancelled, Status
from .criteria import Criteria
from .fit import BayesFit, fit_bayes
from .model import BayesModel
from .posterior import Posterior
from .priors import Priors

__all__ = [
    "BayesFit",
    "BayesModel",
    "Cancelled",
    "Centres",
    "Criteria",
    "Posterior",
    "Priors",
    "Status",
    "fit_bayes",
]
