"""Bayesian illness-death and single-endpoint models, with centre effects."""

from ..mcmc.chains import Cancelled, Status
from ..mcmc.criteria import Criteria
from ..mcmc.posterior import Posterior
from .centres import Centres
from .fit import BayesFit, fit_bayes
from .model import BayesModel, BayesSurvivalModel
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
