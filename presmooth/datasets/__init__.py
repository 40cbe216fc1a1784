"""Example data.

Both sets are from Klein and Moeschberger (2003), Survival Analysis: Techniques for Censored and
Truncated Data, 2nd edition, Springer, as distributed in the R package KMsurv.

Examples
--------
>>> from presmooth import datasets
>>> list(datasets.load_alloauto())
['time', 'type', 'delta']
"""

from __future__ import annotations

import csv
from importlib.resources import files
from typing import Any

import numpy as np

from .._support.tables import make_frame

__all__ = ["load_alloauto", "load_kidtran"]


def _load(name: str, as_frame: bool) -> Any:
    header, *rows = csv.reader((files(__name__) / f"{name}.csv").read_text("ascii").splitlines())
    columns = {
        title: np.array(values, dtype=float).astype(float if title == "time" else np.int64)
        for title, values in zip(header, zip(*rows, strict=True), strict=True)
    }
    return make_frame(columns, "pandas") if as_frame else columns


def load_alloauto(as_frame: bool = False) -> Any:
    """101 leukaemia patients after a bone marrow transplant [1].

    Parameters
    ----------
    as_frame : bool
        Return a pandas DataFrame instead of a dict of arrays.

    Returns
    -------
    dict or DataFrame
        - time: months to death or relapse, or to censoring.
        - type: 1 for an allogeneic transplant, 2 for an autologous one.
        - delta: 1 for death or relapse, 0 for a censoring.

    References
    ----------
    1. Klein and Moeschberger (2003). Survival Analysis: Techniques for Censored and Truncated
       Data, 2nd edition. Springer. As distributed in the R package KMsurv.

    Examples
    --------
    >>> from presmooth import datasets
    >>> int(datasets.load_alloauto()["delta"].sum())
    50
    """
    return _load("alloauto", as_frame)


def load_kidtran(as_frame: bool = False) -> Any:
    """863 kidney transplant patients [1].

    Parameters
    ----------
    as_frame : bool
        Return a pandas DataFrame instead of a dict of arrays.

    Returns
    -------
    dict or DataFrame
        - time: days to death, or to censoring.
        - delta: 1 for a death, 0 for a censoring.
        - gender: 1 male, 2 female.
        - race: 1 white, 2 black.
        - age: years at transplant.

    References
    ----------
    1. Klein and Moeschberger (2003). Survival Analysis: Techniques for Censored and Truncated
       Data, 2nd edition. Springer. As distributed in the R package KMsurv.

    Examples
    --------
    >>> from presmooth import datasets
    >>> datasets.load_kidtran(as_frame=True).shape
    (863, 5)
    """
    return _load("kidtran", as_frame)
