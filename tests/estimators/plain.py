"""Lets an estimator take the plain numbers that scikit-learn's checks pass as y."""

import numpy as np


def _outcome(y):
    if y is None:
        return y
    times = np.abs(np.asarray(y, float).ravel())
    return np.rec.fromarrays([np.ones(len(times), bool), times])


class PlainOutcomes:
    def fit(self, X, y, sample_weight=None):
        return super().fit(X, _outcome(y), sample_weight)

    def score(self, X, y):
        return super().score(X, _outcome(y))
