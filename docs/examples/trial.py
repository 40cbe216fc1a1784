"""A trial with strata and subgroups: does levamisole with fluorouracil prevent deaths?

The data are the deaths in the colon cancer trial of Moertel and others (1990), from R's survival.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from presmooth import presmooth

colon = pd.read_csv(Path(__file__).with_name("colon.csv"))
colon = colon[colon.rx != "Lev"].assign(
    years=colon.time / 365.25,
    rx=lambda rows: pd.Categorical(rows.rx, ["Obs", "Lev+5FU"]),
    sex=colon.sex.map({0: "female", 1: "male"}),
    nodes=colon.node4.map({0: "1 to 4", 1: "over 4"}),
    obstructed=colon.obstruct.map({0: "no", 1: "yes"}),
)

# The main comparison, within strata of the number of positive lymph nodes.
arms = presmooth("years", "status", colon, by="rx", strata="nodes", conf_level=0.95)
comparison = arms.compare(tau=5)
print(comparison, comparison.hazard_ratios(), sep="\n\n")

# The subgroups. Read p_interaction before any one row.
factors = ["sex", "age", "nodes", "obstructed"]
model = presmooth("years", "status", colon, mode="spline", covariates=["rx", *factors]).model
subgroups = model.hazard_ratios("rx", within=factors)
print(f"\n{subgroups}")

figure, axes = plt.subplots(1, 2, figsize=(13, 4.5), width_ratios=[3, 2], layout="constrained")
arms.plot(axes[0], at_risk=True).set_xlabel("Years")
subgroups.plot(axes[1])
figure.savefig("trial.png", dpi=100)
