"""Cosmetic deterioration after treatment for breast cancer, which was only found at visits.

Data: Beadle et al. (1984), through Klein and Moeschberger (2003) and the R package KMsurv.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from presmooth import presmooth

data = pd.read_csv(Path(__file__).with_name("bcdeter.csv"))
data["arm"] = data["arm"].map({1: "radiotherapy", 2: "with chemotherapy"})
rows = {"times": "left", "right": "right", "dataset": data, "by": "arm"}

turnbull = presmooth(**rows, presmoothing=False)
spline = presmooth(**rows)
print(spline, spline.compare(), spline.compare().hazard_ratios(), sep="\n\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for arm, color in zip(spline, ["#0072B2", "#D55E00"], strict=True):
    turnbull[arm].plot(left, color=color, linewidth=0.6, label="_nolegend_", censoring=False)
    spline[arm].plot(left, color=color, linewidth=2, label=arm, censoring=False)
left.set(title="The spline over Turnbull's boxes", xlabel="Months")
left.legend()
presmooth(**rows, estimand="h", conf_level=0.95).plot(right).set(title="Hazards", xlabel="Months")
figure.savefig("bcdeter.png", dpi=110)
