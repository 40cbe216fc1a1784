"""Presmoothed and smooth nonparametric survival curves."""

from . import _native as _native  # first, so that an unbuilt checkout says how to build it
from . import datasets
from ._api import presmooth
from ._covariates.effects import CovariateEffects, covariate_effects
from ._covariates.screening import Screening, screen_covariates
from ._hazard_model import HazardModel
from ._numerics.logistic import WaldTable
from ._options.control import Control, control_presmooth
from ._results.comparison import Comparison
from ._results.curve import Curve
from ._results.curve_set import CurveSet
from ._results.hazard_ratios import HazardRatios
from ._support.problems import PresmoothWarning

__version__ = "0.4.0"

__all__ = [
    "Comparison",
    "Control",
    "CovariateEffects",
    "Curve",
    "CurveSet",
    "HazardModel",
    "HazardRatios",
    "PresmoothWarning",
    "Screening",
    "WaldTable",
    "control_presmooth",
    "covariate_effects",
    "datasets",
    "presmooth",
    "screen_covariates",
]
