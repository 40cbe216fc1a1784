"""A table of prognostic factors, and the risk along one of them.

The data are the deaths in the colon cancer trial of Moertel and others (1990), from R's survival.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from presmooth import presmooth

colon = pd.read_csv(Path(__file__).with_name("colon.csv")).dropna()
colon = colon.assign(
    rx=pd.Categorical(colon.rx, ["Obs", "Lev", "Lev+5FU"]),
    sex=colon.sex.map({0: "female", 1: "male"}),
    obstructed=colon.obstruct.map({0: "no", 1: "yes"}),
    serosa=(colon.extent >= 3).map({False: "clear", True: "reached"}),
)

factors = ["rx", "sex", "age", "obstructed", "serosa", "nodes"]
model = presmooth("time", "status", colon, mode="spline", covariates=factors).model
table = model.hazard_ratios()
print(model, table, sep="\n\n")

figure, axes = plt.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
table.plot(axes[0])
model.hazard_ratios("nodes", reference=1).plot(axes[1]).set_xlabel("Positive lymph nodes")
figure.savefig("prognosis.png", dpi=100)
