"""From screening to a ranking of covariates, on a SIMULATED fleet of 9,000 cars.

Time is mileage in thousands of kilometres, and about 3% of the cars have had the failure. In this
simulation cold starts shorten the part's life a lot, and load shortens it a little. Speed only
affects how far a car has been driven, that is, the censoring.
"""

import matplotlib.pyplot as plt
import numpy as np

from presmooth import covariate_effects, presmooth, screen_covariates

rng, n = np.random.default_rng(1), 9000
cold_starts, load, speed = rng.normal([400, 300, 55], [100, 80, 12], (n, 3)).T
lifetime = 900 * np.exp(-0.0045 * (cold_starts - 400) - 0.002 * (load - 300)) * rng.weibull(1.8, n)
driven = rng.gamma(3, 30 * speed / 55)
fleet = {
    "mileage": np.minimum(lifetime, driven),
    "failed": lifetime <= driven,
    "cold_starts": cold_starts,
    "load": load,
    "speed": speed,
    "fuel": 3 + 0.07 * speed + rng.normal(0, 0.2, n),
}
print(f"Simulated fleet: {n} cars, {fleet['failed'].mean():.1%} failed\n")

screening = screen_covariates(
    "mileage", "failed", fleet, covariates=["cold_starts", "load", "speed", "fuel"]
)
print(screening, "\n")

# Fuel use is almost a copy of speed, so one of the two is enough. Few cars have passed 200.
kept = ["cold_starts", "load", "speed"]
effects = covariate_effects(
    "mileage", "failed", fleet, covariates=kept, time=200, tau=200, mode="spline"
)
print(effects, "\n")

# In the default mode speed comes second, because it moves the logistic regression for the status.
print(covariate_effects("mileage", "failed", fleet, covariates=kept, tau=200, rng=1))

curves = presmooth(
    "mileage",
    "failed",
    fleet,
    mode="spline",
    covariates=kept,
    at={"cold_starts": [300, 400, 500]},
    x_est=np.linspace(0, 300, 61),
    conf_level=0.95,
)
figure, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
effects.plot(axes[:2])
curves.plot(axes[2]).set(xlabel="Mileage (1000 km)", ylim=(0.5, 1.01))
figure.suptitle("Simulated fleet")
figure.savefig("fleet.png", dpi=100)
