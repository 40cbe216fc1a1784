"""The estimators as their formulas state them: slow, short and independent of the package."""

import numpy as np
from scipy import stats

POWERS = {"epanechnikov": 1, "biweight": 2, "triweight": 3}
HEIGHTS = {1: 3 / 4, 2: 15 / 16, 3: 35 / 32}


def kernel(name, u, order=0):
    if name not in POWERS:
        return {"gaussian": stats.norm, "cauchy": stats.cauchy}[name].pdf(u)
    m, v = POWERS[name], np.clip(u, -1, 1)
    a = 1 - v * v
    if order == 0:
        return HEIGHTS[m] * a**m
    shape = (
        -2 * m * v * a ** (m - 1)
        if order == 1
        else 2 * m * a ** (m - 2) * ((2 * m - 1) * v * v - 1)
    )
    return HEIGHTS[m] * shape * (np.abs(u) < 1)


def kernel_cdf(name, u):
    if name in POWERS:
        return stats.beta.cdf((u + 1) / 2, POWERS[name] + 1, POWERS[name] + 1)
    return {"gaussian": stats.norm, "cauchy": stats.cauchy}[name].cdf(u)


def overlap(coefficients, ratio):
    """A_K(r), from its polynomial for r <= 1."""
    larger = np.maximum(ratio, 1)
    return np.polyval(coefficients[::-1], np.minimum(ratio, 1 / larger)) / larger


def boundary_kernel(name, u, q):
    m = POWERS[name]
    s, constant = 2 * m + 1, {1: 3, 2: 15, 3: 70}[m]
    bracket = 2 * u * (s * (1 - q) / (1 + q) - 1) + 3 * q - 1 + s * (1 - q) ** 2 / (1 + q)
    return (
        constant * (1 + u) ** m * (q - u) ** (m - 1) / (1 + q) ** s * bracket * (u > -1) * (u <= q)
    )


def ordered(times, status, *others):
    order = np.lexsort([-np.asarray(status, float), times])
    return [np.asarray(x, float)[order] for x in (times, status, *others)]


def probability(z, d, b, name="biweight"):
    if b == 0:
        return d
    weights = kernel(name, (z[:, None] - z) / b)
    return weights @ d / weights.sum(axis=1)


def jumps(z, p, estimand, entry=None):
    """Of 1 - S for "S" and "f", and of H for "H" and "h". Rows are sorted."""
    entered = True if entry is None else entry < z[:, None]
    if estimand in "Hh":
        return p / ((z >= z[:, None]) & entered).sum(axis=1)
    at_risk = ((z >= z[:, None]) & entered).sum(axis=1)
    factors = 1 - (z == z[:, None]) @ p / at_risk
    is_first = np.append(True, np.diff(z) > 0)
    before = np.where(is_first & (z < z[:, None]), factors, 1).prod(axis=1)
    return before * p / at_risk


def curve(z, p, estimand, t, b2=None, name="biweight", bound="none", entry=None):
    mass = jumps(z, p, estimand, entry)
    if estimand in "SH":
        level = (z <= t[:, None]) @ mass
        return 1 - level if estimand == "S" else level
    values = []
    for x in t:
        u = (x - z) / b2
        weights = kernel(name, u)
        if bound in ("right", "both") and x >= z[-1] - b2:
            weights = boundary_kernel(name, -u, (z[-1] - x) / b2) if x <= z[-1] else 0 * u
        if bound in ("left", "both") and x < b2 and (bound == "left" or x <= z[-1]):
            weights = boundary_kernel(name, u, x / b2) if x >= 0 else 0 * u
        values.append(max(weights @ mass / b2, 0))
    return np.array(values)


def smoothed(z, mass, estimand, t, g, name, reflect):
    u, mirrored = (t[:, None] - z) / g, (-t[:, None] - z) / g
    survival = 1 - (kernel_cdf(name, u) - reflect * kernel_cdf(name, mirrored)) @ mass
    density = (kernel(name, u) + reflect * kernel(name, mirrored)) @ mass / g
    if estimand in "Sf":
        return survival if estimand == "S" else density
    return -np.log(survival) if estimand == "H" else density / survival


def weights(x, point, h, name, bounds=None):
    images = [x] if bounds is None else [x, 2 * bounds[0] - x, 2 * bounds[1] - x]
    product = sum(kernel(name, (np.asarray(point) - image) / h) for image in images).prod(axis=1)
    return product / product.sum()


def weighted_curve(z, events, at_risk, estimand, t, entry=None):
    """A product or sum over distinct times, from each row's event weight and weight at risk."""
    times = np.unique(z)
    present = (z >= times[:, None]) & (True if entry is None else entry < times[:, None])
    risk = present @ at_risk
    ratios = (z == times[:, None]) @ events / np.where(risk > 0, risk, 1) * (times <= t[:, None])
    return np.prod(1 - ratios, axis=1) if estimand == "S" else ratios.sum(axis=1)


def logistic(z, d, x=None):
    import statsmodels.api as sm

    columns = [np.ones(len(z)), z] + ([] if x is None else [x])
    return sm.Logit(d, np.column_stack(columns)).fit(disp=0, tol=1e-12, maxiter=200)


def conditional(mode, z, d, x, point, w, estimand, t, entry=None):
    if mode == "beran":
        return weighted_curve(z, w * d, w, estimand, t, entry)
    m = logistic(z, d, x).predict(
        np.column_stack([np.ones(len(z)), z, np.tile(point, (len(z), 1))])
    )
    if mode == "semiparametric-beran":
        return weighted_curve(z, w * m, w, estimand, t, entry)
    e = w * (d * m + (1 - d) * (1 - m))
    return (z > t[:, None]) @ e / e.sum() if estimand == "S" else weighted_curve(z, e, e, "H", t)
