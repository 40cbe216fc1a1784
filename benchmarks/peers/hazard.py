"""R's hazard estimators at their defaults, as black boxes."""

from __future__ import annotations

import hashlib
from pathlib import Path

import numpy as np

from ..designs.marginal import Design
from ..designs.papers import Floats
from .r import has_r_package, run_r

# Each turns a data frame `s` and a rounding `step` into a list of times and hazards.
CALLS = {
    "muhaz": """{
        f <- tryCatch(muhaz(s$time, s$status),  # which fails if many rows share the last time
                      error = function(e) muhaz(s$time, s$status, max.time = max(s$time)))
        list(f$est.grid, f$haz.est)
    }""",
    "bshazard": """{
        f <- bshazard(Surv(time, status) ~ 1, s, verbose = FALSE)
        list(f$time + step / 2, f$hazard)
    }""",
    "mgcv": """{
        edges <- if (step) seq(0, max(s$time), step) else seq(0, max(s$time), length.out = 101)
        exposure <- diff(sapply(edges, function(e) sum(pmin(s$time, e))))
        events <- tabulate(findInterval(s$time[s$status == 1], edges, left.open = TRUE,
                                        all.inside = TRUE), length(exposure))
        t <- edges[-1] - diff(edges) / 2 + step / 2
        f <- gam(events ~ s(t, k = min(20, length(t) - 1)), poisson, offset = log(exposure),
                 method = "REML")
        list(t, exp(predict(f, data.frame(t))))
    }""",
    # It takes times as exact, so a rounded event goes to the middle of its step.
    "heft": """{
        capture.output(f <- heft(s$time - s$status * step / 2, s$status))
        t <- seq(0, max(s$time), length.out = 1001)[-1]
        list(t + step / 2, hheft(t, f))
    }""",
}
PACKAGES = {name: name for name in CALLS} | {"heft": "polspline"}


def peer_hazards(
    peer: str, design: Design, samples: list[tuple[Floats, Floats]], cache: Path | None = None
) -> Floats:
    """On the design's grid, for each sample. NaN where the peer fails or is not installed."""
    if not has_r_package(PACKAGES[peer]):
        return np.full((len(samples), len(design.grid)), np.nan)
    code = f"""
        step <- {design.step}; grid <- c({", ".join(map(str, design.grid))})
        for (s in split(d, d$sample)) cat(tryCatch({{
            setTimeLimit(cpu = 3, transient = TRUE)  # bshazard does not always converge
            curve <- suppressWarnings({CALLS[peer]})
            approx(curve[[1]], curve[[2]], grid, rule = 2)$y
        }}, error = function(e) grid * NaN), "\\n")
    """
    times, status = np.concatenate(samples, axis=1)
    index = np.repeat(np.arange(len(samples)), len(samples[0][0]))
    name = hashlib.sha256(code.encode() + times.tobytes() + status.tobytes()).hexdigest()[:24]
    if cache is not None and (cache / name).exists():
        printed = (cache / name).read_text()
    else:
        printed = run_r(PACKAGES[peer], code, time=times, status=status, sample=index)
        if cache is not None:
            cache.mkdir(parents=True, exist_ok=True)
            (cache / name).write_text(printed)
    return np.array(printed.replace("NA", "NaN").split(), float).reshape(len(samples), -1)
