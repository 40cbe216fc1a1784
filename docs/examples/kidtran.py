"""Survival after a kidney transplant at ages 30, 45 and 60.

Data: Klein and Moeschberger (2003), through the R package KMsurv.
"""

import matplotlib.pyplot as plt

from presmooth import control_presmooth, datasets, presmooth

data = datasets.load_kidtran()
data["years"] = data["time"] / 365.25
options = {
    "covariates": "age",
    "at": [30, 45, 60],
    "control": control_presmooth(time_unit="years"),
    "rng": 1,
}

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for mode, title, ax in zip(
    ["beran", "smoothed-beran"], ["Beran", "Smoothed Beran"], axes, strict=True
):
    fits = presmooth("years", "delta", data, mode=mode, conf_level=0.95, **options)
    print(fits)
    print(
        "Five-year survival:",
        ", ".join(f"{fit(5):.2f} at {age:g}" for age, fit in fits.items()),
        "\n",
    )
    fits.plot(ax).set_title(title)
figure.savefig("kidtran.png", dpi=110)
