"""Bayesian illness-death and single-endpoint models, with centre effects."""

from .centres import Centres
from .chains import Cancelled, Status
from .criteria import Criteria
from .fit import BayesFit, fit_bayes
from .model import BayesModel, BayesSurvivalModel
from .posterior import Posterior
from .priors import Priors
from .survival import BayesSurvivalFit, fit_bayes_survival

__all__ = [
    "BayesFit",
    "BayesModel",
    "BayesSurvivalFit",
    "BayesSurvivalModel",
    "Cancelled",
    "Centres",
    "Criteria",
    "Posterior",
    "Priors",
    "Status",
    "fit_bayes",
    "fit_bayes_survival",
]
