"""Curves given covariates, as scikit-learn estimators. They need the extra presmooth[sklearn]."""

from .._support.problems import optional_module

optional_module("sklearn", "sklearn", "presmooth.sklearn")

from ._beran import BeranEstimator  # noqa: E402
from ._spline import SplineEstimator  # noqa: E402

__all__ = ["BeranEstimator", "SplineEstimator"]
