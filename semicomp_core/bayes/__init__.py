"""Bayesian illness-death and single-endpoint models, with centre effects."""

from ..mcmc.chains import Cancelled, Status
from ..mcmc.criteria import Criteria
from ..mcmc.posterior import Posterior
from .centres import Centres
from .fit import BayesFit, BayesSurvivalFit, fit_bayes, fit_bayes_survival
from .model import BayesModel, BayesSurvivalModel
from .priors import Priors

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
