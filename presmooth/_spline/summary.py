"""What a fit made of each covariate, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._hazard.fit import HazardFit
from .._hazard.lines import NumericLine
from .._hazard.terms import Term
from .._support.types import Floats

_LIKELY = 0.5
"""A term is mentioned if it is likelier there than not."""
_CLEAR = 0.95
"""The same for the risk score's terms, which are likely before any data are seen."""
_CHANGES, _STEADY = "changes over time", "steady over time"


def _words(likely: Sequence[Term], covariate: int | None, names: Sequence[str]) -> list[str]:
    """The kinds of a covariate's likely terms: its shape, its course over time, its partners."""
    alone = [term.kind for term in likely if len(term.covariates) < 2]
    shapes = [kind for kind in dict.fromkeys(alone) if kind not in ("slope", _CHANGES)]
    joint = [
        f"{term.kind} with " + " and ".join(names[k] for k in term.covariates if k != covariate)
        for term in likely
        if len(term.covariates) > 1
    ]
    return [*shapes, _CHANGES if _CHANGES in alone else _STEADY, *joint]


def effects_in_words(fit: HazardFit, names: Sequence[str]) -> str:
    """A line for time and for each covariate: its effective degrees of freedom and likely terms."""
    df, inclusion = fit.posterior.effective_df(), fit.posterior.inclusion
    in_time = sum(df[term] for term in df if term.kind == "baseline")
    lines = {"(time)": [f"{in_time:.1f} df"]}
    for k, (name, line) in enumerate(zip(names, fit.lines, strict=True)):
        if line.distinct < 2:
            lines[name] = ["constant, so no effect"]
            continue
        own = [term for term in df if k in term.covariates]
        likely = [term for term in own if inclusion[term] > _LIKELY]
        words = _words(likely, k, names)
        is_number = isinstance(line, NumericLine) and line.distinct > 2
        has_slope_alone = words[0] in (_CHANGES, _STEADY) and "slope" in (x.kind for x in likely)
        total = sum(df[term] / len(term.covariates) for term in own)
        lines[name] = [f"{total:.1f} df", *["monotone"] * (is_number and has_slope_alone), *words]
    if of_score := [term for term in df if term.basis is not None and not term.covariates]:
        clear = [term for term in of_score if inclusion[term] > _CLEAR]
        total = sum(df[term] for term in of_score)
        lines["(all together)"] = [f"{total:.1f} df", *_words(clear, None, names)]
    width = max(map(len, lines))
    return "\n".join(f"{name:<{width}}  {', '.join(words)}" for name, words in lines.items())


def facts(fit: HazardFit, names: tuple[str, ...], point: Floats) -> dict[str, str]:
    """The lines of a curve's summary, for a point that is NaN where it is averaged."""
    if not names:
        return {}
    averaged = [name for name, x in zip(names, point, strict=True) if np.isnan(x)]
    return {
        "averaged": "over " + ", ".join(averaged) if averaged else "",
        "effects": effects_in_words(fit, names),
    }
