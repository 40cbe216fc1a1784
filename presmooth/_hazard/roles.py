"""What a fit made of each covariate, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._support.types import Floats
from .lines import NumericLine
from .posterior import Posterior
from .terms import Bend, Change, Pair, Slope

_LIKELY = 0.5
"""A term is mentioned if it is likelier there than not."""
_CLEAR = 0.95
"""The same for the risk score's terms, which are likely before any data are seen."""


def roles(posterior: Posterior, names: Sequence[str]) -> dict[str, str]:
    """For time and then each covariate: its effective degrees of freedom, and its likely terms."""
    design, freedom = posterior.design, posterior.freedom()
    terms = (*design.steady, *design.moving)
    likely = [term for term in terms if posterior.presence[term] > _LIKELY]
    result = {"(time)": f"{freedom[design.baseline]:.1f} df"}
    for k, (name, line) in enumerate(zip(names, design.lines, strict=True)):
        if line.distinct < 2:
            result[name] = "constant, so no effect"
            continue
        total = sum(freedom[x] / len(x.covariates) for x in terms if k in x.covariates)
        own = [term for term in likely if k in term.covariates]
        kinds, words = set(map(type, own)), [f"{total:.1f} df"]
        if isinstance(line, NumericLine) and line.distinct > 2 and kinds & {Slope, Bend}:
            words.append("bends" if Bend in kinds else "monotone")
        words.append("changes over time" if Change in kinds else "steady over time")
        partners = [names[sum(x.covariates) - k] for x in own if isinstance(x, Pair)]
        result[name] = ", ".join(words + [f"interacts with {other}" for other in partners])
    of_score = [term for term in terms if len(names) in term.covariates]
    if of_score:
        clear = {type(term) for term in of_score if posterior.presence[term] > _CLEAR}
        words = [f"{sum(freedom[term] for term in of_score):.1f} df"] + ["bends"] * (Bend in clear)
        words.append("changes over time" if Change in clear else "steady over time")
        result["(all together)"] = ", ".join(words)
    return result


def facts(posterior: Posterior, names: tuple[str, ...], point: Floats) -> dict[str, str]:
    """The lines of a summary, for a point that is NaN where it is averaged."""
    if not names:
        return {}
    effects = roles(posterior, names)
    width = max(map(len, effects))
    averaged = [name for name, x in zip(names, point, strict=True) if np.isnan(x)]
    return {
        "averaged": "over " + ", ".join(averaged) if averaged else "",
        "effects": "\n".join(f"{name:<{width}}  {text}" for name, text in effects.items()),
    }
