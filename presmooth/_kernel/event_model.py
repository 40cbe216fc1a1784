"""The logistic model of the event indicator, which the semiparametric modes share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._episodes.episodes import Episodes
from .._numerics.logistic import LogisticFit, fit_logistic
from .._support.problems import warn


def fit_to_sample(sample: Episodes) -> LogisticFit:
    """The regression on time and every covariate, row by row, with a warning if it separates."""
    sample.weights.require_declared("the tests of the logistic regression")
    names = ("time", *sample.schema.names)
    regressors = np.column_stack([sample.times, sample.covariates])
    fit = fit_logistic(
        regressors,
        sample.weights.times(sample.status),
        sample.weights.times(1 - sample.status),
        names,
    )
    if sample.weights.is_robust:
        scores = sample.weights.by_unit(fit.design.T * (sample.status - fit.fitted))
        fit = replace(fit, unit_scores=scores)
    if fit.converged or np.ptp(sample.status) == 0:  # the probability is then just 0 or 1
        return fit
    if not fit.whitening.any():
        cause = "every row has the same time, which is collinear with the intercept"
    else:
        strength = np.abs(fit.slopes) * regressors.std(axis=0)
        culprits = " and ".join(np.array(names)[strength > 0.2 * strength.max()])
        cause = f"events and censorings are separated by {culprits} (separation)"
    warn(
        f"the logistic regression has no finite estimate, because {cause}. The curve uses its "
        "limiting probabilities, and the Wald tests mean nothing; drop that covariate, or use "
        "mode 'presmoothed' or 'beran'"
    )
    return fit
