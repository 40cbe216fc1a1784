"""Table 2 and Figures 1 and 2 of Lopez-de-Ullibarri and Jacome (2013), with presmooth.r.

The paper gives no seed for its bootstrap, and other seeds can move a bandwidth by a grid step or
two. Its table has one row for S and H, whose bootstrap criteria differ; the values are those of S.
Its Figure 2 also shows the R package muhaz, which is left out here.

Data: Klein and Moeschberger (2003), through the R package KMsurv.
"""

import matplotlib.pyplot as plt

from presmooth import datasets
from presmooth.r import presmooth, set_seed

TABLE_2 = {
    ("allogeneic", "S", "plug-in"): [4.51],
    ("allogeneic", "S", "bootstrap"): [6.06],
    ("allogeneic", "H", "plug-in"): [4.51],
    ("allogeneic", "f", "plug-in"): [8.46, 6.63],
    ("allogeneic", "f", "bootstrap"): [8.56, 10.78],
    ("allogeneic", "f", "classical"): [0, 6.87],
    ("allogeneic", "h", "plug-in"): [7.59, 3.91],
    ("allogeneic", "h", "bootstrap"): [6.06, 12.09],
    ("allogeneic", "h", "classical"): [0, 4.41],
    ("autologous", "S", "plug-in"): [17.53],
    ("autologous", "S", "bootstrap"): [7.83],
    ("autologous", "H", "plug-in"): [17.53],
    ("autologous", "f", "plug-in"): [12.26, 13.89],
    ("autologous", "f", "bootstrap"): [11.06, 22.07],
    ("autologous", "f", "classical"): [0, 14.05],
    ("autologous", "h", "plug-in"): [14.60, 12.05],
    ("autologous", "h", "bootstrap"): [9.86, 24.76],
    ("autologous", "h", "classical"): [0, 11.96],
}
STYLES = {
    "plug-in": {"color": "#0072B2"},
    "bootstrap": {"color": "#D55E00"},
    "classical": {"color": "black", "linestyle": ":"},
}

alloauto = datasets.load_alloauto()
groups = {
    name: {column: values[alloauto["type"] == code] for column, values in alloauto.items()}
    for code, name in [(1, "allogeneic"), (2, "autologous")]
}
bandwidths = {}

for number, estimands in [(1, "SH"), (2, "fh")]:
    figure, axes = plt.subplots(2, 2, figsize=(10, 7), sharey="row", layout="constrained")
    for estimand, row in zip(estimands, axes, strict=True):
        for (group, data), ax in zip(groups.items(), row, strict=True):
            for method, style in STYLES.items():
                set_seed(1)
                if method == "classical":
                    selector = "fixed" if estimand in "SH" else "plug-in"
                    fit = presmooth("time", "delta", data, estimand, selector, presmoothing=False)
                else:
                    fit = presmooth("time", "delta", data, estimand, method)
                bandwidths[group, estimand, method] = fit.bandwidth
                fit.plot(ax, censoring=False, label=method, **style)
                if estimand in "fh" and method != "classical":
                    corrected = presmooth(
                        "time", "delta", data, estimand, fixed_bw=fit.bandwidth, bound="both"
                    )
                    corrected.plot(ax, label=f"{method}, boundary kernels", linestyle="--", **style)
            ax.set_title(f"{group.capitalize()} transplant")
    figure.savefig(f"paper_figure_{number}.png", dpi=100)

print(f"{'':27}{'presmooth.r':16}paper")
for key, published in TABLE_2.items():
    ours, theirs = (
        ", ".join(f"{b:.2f}" for b in values) for values in (bandwidths[key], published)
    )
    print(f"{' '.join(key):27}{ours:16}{theirs}")
