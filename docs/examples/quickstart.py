"""Leukaemia-free survival after two kinds of bone marrow transplant.

Data: Klein and Moeschberger (2003), through the R package KMsurv.
"""

import matplotlib.pyplot as plt
import numpy as np

from presmooth import control_presmooth, datasets, presmooth

data = datasets.load_alloauto()
data["graft"] = np.where(data["type"] == 1, "allogeneic", "autologous")
options = {
    "by": "graft",
    "conf_level": 0.95,
    "control": control_presmooth(time_unit="months"),
    "rng": 1,
}

survival = presmooth("time", "delta", data, "S", **options)
hazard = presmooth(
    "time", "delta", data, "h", mode="spline", x_est=np.linspace(0, 36, 73), **options
)
print(survival, hazard, survival.compare(tau=36, rng=1), sep="\n\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
survival.plot(left, at_risk=True)
hazard.plot(right)
figure.savefig("alloauto.png", dpi=110)
print("\nSaved alloauto.png")
