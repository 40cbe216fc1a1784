"""A two-arm study, from its table to a paper's figure and results.

Leukaemia-free survival after two kinds of bone marrow transplant. The data are from Klein and
Moeschberger (2003), through the R package KMsurv.
"""

import matplotlib.pyplot as plt
import numpy as np

from presmooth import control_presmooth, datasets, presmooth

data = datasets.load_alloauto()
data["graft"] = np.where(data["type"] == 1, "allogeneic", "autologous")
months = np.linspace(0, 24, 97)
options = {"by": "graft", "conf_level": 0.95, "control": control_presmooth(time_unit="months")}

survival = presmooth("time", "delta", data, "S", **options)
hazard = presmooth("time", "delta", data, "h", mode="spline", x_est=months, **options)
difference, ratio = survival.compare(tau=36), hazard.compare(tau=24, rng=1)

print(survival, difference, sep="\n\n")
print("\nSurvival", survival.table([12, 24, 36]).round(2), sep="\n")
print("\nDifference in survival", difference.table([12, 24, 36]).round(2), sep="\n")
print("\nHazard ratio", ratio.table([3, 12, 24], "h", "ratio").round(2), sep="\n")

figure, axes = plt.subplot_mosaic("AB;AC", figsize=(11, 6), layout="constrained")
survival.plot(axes["A"], at_risk=[0, 12, 24, 36, 48, 60])
hazard.plot(axes["B"])
axes["C"].sharex(axes["B"])
ratio.plot(axes["C"], estimand="h", scale="ratio")
figure.savefig("alloauto.png", dpi=110)
print("\nSaved alloauto.png")
