"""The classical curve that stands in for a spline that cannot be fitted."""

from __future__ import annotations

from ..._classical.turnbull import TurnbullFit
from ..._episodes.derived import for_cause
from ..._episodes.episodes import Episodes
from ..._estimands import Estimand
from ..._input.causes import Cause
from ..._model import Fit, Selection
from ..._options.arguments import Options
from ..._options.control import Control
from ..request import read_request
from .fit import ProbabilityFit
from .incidence import SmoothedCauses
from .presmoothed import Presmoothed


def classical_stand_in(
    sample: Episodes, estimand: Estimand, cause: Cause, selection: Selection, control: Control
) -> Fit:
    """Kaplan-Meier, Nelson-Aalen, Aalen-Johansen or Turnbull's estimate. A rate is given only where
    there are no events, so it is 0, with the limits of a kernel that spans all of follow-up."""
    if sample.has_intervals:
        return TurnbullFit(sample)
    request = read_request(Presmoothed.can, Options(bound=selection.bound), control, estimand, 0)
    if cause.competes_in(estimand) and not estimand.is_rate:
        return SmoothedCauses(sample, request, selection).incidence(cause.code)
    if cause.code:
        sample = for_cause(sample, cause.code)
    width = (sample.last - sample.times[0] or 1.0) * estimand.is_rate
    return ProbabilityFit(sample, request, sample.status, 0.0, width)
