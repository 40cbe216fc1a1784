"""The names that options take, for editors and type checkers."""

from typing import Literal

EstimandName = Literal["S", "H", "f", "h", "F"]
Selector = Literal["auto", "plug-in", "plugin", "bootstrap", "cvn", "cv", "fixed"]
KernelName = Literal["epanechnikov", "biweight", "triweight", "gaussian", "cauchy"]
Bound = Literal["auto", "none", "left", "right", "both"]
ConditionalMode = Literal["beran", "smoothed-beran", "semiparametric-beran", "gebauer"]
ModeName = Literal[
    "presmoothed", "semiparametric", "smooth-km", "spline", "turnbull", ConditionalMode
]
ConfType = Literal["pointwise", "studentized", "uniform", "l1", "l2", "band", "likelihood-ratio"]
