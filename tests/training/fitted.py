"""Fits the spline to made-up rows, and asks it which terms it has."""

import numpy as np
import pandas as pd

from presmooth import presmooth
from presmooth._hazard.terms import Role
from presmooth._training.effects.refit import Focus


def fit(lifetime, x, end=3.0, **options):
    """At the first row. Censoring cycles through a hundred even times up to `end`."""
    censoring = (np.arange(len(lifetime)) % 100 + 1) * (end / 100)
    options = {"at": None if x is None else pd.DataFrame(x)[:1], **options}
    observed = np.minimum(lifetime, censoring), options.pop("causes", 1) * (lifetime <= censoring)
    return presmooth(*observed, mode="spline", covariates=x, **options).model


def exponential(rng, log_rate):
    return rng.exponential(size=len(log_rate)) / np.exp(np.asarray(log_rate))


def customers(rng, n):
    plan = rng.choice(["basic", "plus", "max"], n)
    return pd.DataFrame(
        {"score": rng.normal(650, 70, n), "age": rng.uniform(18, 80, n), "plan": plan}
    )


def hazard_of(model, effects_of=()):
    """The fitted hazard of a public model's first cause, or its refit for some covariates."""
    code = 0 if model._causes is None else 1
    if effects_of:
        return model._model.effect_fit(code, Focus(effects_of))
    return model._model.fit_of(code)


def likely_terms(model):
    """Those that the search added, and that are likelier there than not."""
    inclusion = hazard_of(model).posterior.inclusion
    return [term for term, chance in inclusion.items() if term.role.is_optional and chance > 0.5]


def sharp_terms(model):
    return [term for term in likely_terms(model) if term.role is Role.SHARP]


def period_starts(model):
    """The times at which the sharp terms' periods start or, if from the first, end."""
    periods = [term.time_basis for term in sharp_terms(model)]
    shares = [x.start if x.start > 0 else x.end for x in periods if hasattr(x, "start")]
    return np.array(shares) * hazard_of(model).bins.span
