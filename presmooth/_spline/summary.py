"""What a fit made of each covariate, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._episodes.episodes import Episodes
from .._hazard.bases.lines import NumericLine
from .._hazard.bases.sharp import Level, Sharp, Step
from .._hazard.bases.time import Intercepts, Period, Steady
from .._hazard.terms import Role, Term
from .._support.tables import label_text
from .._support.types import Floats
from .._training.trained import TrainedHazard

_LIKELY = 0.5
"""A term is mentioned if it is likelier there than not."""
_MOST_EXACT = 120
"""A covariate with so many values is recorded about as finely as a cut in it would be rounded."""
_MOST_LISTED = 6
"""So many peaks fit on a line of a summary."""
_CHANGES, _STEADY = "changes over time", "steady over time"


class _Describer:
    def __init__(self, fit: TrainedHazard, sample: Episodes) -> None:
        self.fit = fit
        self.names = sample.schema.names
        self.levels = sample.schema.levels

    def value(self, covariate: int, x: float) -> str:
        """A cut or a knot, to about a hundredth of the bulk of its covariate."""
        line = self.fit.lines[covariate]
        assert isinstance(line, NumericLine)
        low, high = line.bounds or line.knots[[0, -1]]
        return _rounded(x, (high - low) / 50)

    def cut(self, step: Step) -> str:
        """The first value above a cut. It is exact if the covariate is as coarse as an age in
        years, where rounding could put a whole year on the wrong side."""
        k = step.covariates[0]
        if self.fit.lines[k].distinct > _MOST_EXACT:
            return self.value(k, step.cut)
        x = self.fit.rows.covariates[:, k]
        return label_text(float(x[x > step.cut].min(initial=x.max())))

    def condition(self, factor: Sharp) -> str:
        """Where a sharp factor is not 0."""
        k = factor.covariates[0]
        name = self.names[k]
        if isinstance(factor, Level):
            levels = self.levels[k]
            if len(levels) == 2 and not factor.is_inside:
                return f"{name} = {label_text(levels[1 - factor.level])}"
            return (
                f"{name} {'=' if factor.is_inside else 'is not'} {label_text(levels[factor.level])}"
            )
        if isinstance(factor, Step):
            if isinstance(line := self.fit.lines[k], NumericLine) and line.distinct == 2:
                return f"{name} = {label_text(float(line.knots[int(factor.is_above)]))}"
            return f"{name} {'>=' if factor.is_above else '<'} {self.cut(factor)}"
        return f"{name} {'>' if factor.end > factor.knot else '<'} {self.value(k, factor.knot)}"

    def time(self, share: float) -> str:
        bins = self.fit.bins
        return _rounded(bins.edges[0] + share * bins.span, share * bins.span / 50)

    def period(self, period: Period) -> str:
        if period.end <= 0:
            return f"at time {label_text(self.fit.rows.origin)}"
        if period.start <= 0:
            return f"until time {self.time(period.end)}"
        if period.end >= 1:
            return f"after time {self.time(period.start)}"
        return f"from time {self.time(period.start)} to {self.time(period.end)}"

    def phrase(self, term: Term, covariate: int | None) -> str:
        """What a term says of one of its covariates, or of none."""
        when = [self.period(term.time_basis)] if isinstance(term.time_basis, Period) else []
        sharp = [x for x in term.factors if isinstance(x, Sharp)]
        is_steady = term.time_basis == Steady()
        if len(term.factors) == 1 and sharp and is_steady:
            return self.feature(sharp[0])
        partners = [k for k in term.covariates if k != covariate]
        if not (sharp or when or partners):
            return "bends" if is_steady else _CHANGES
        words = ["interacts with " + " and ".join(self.names[k] for k in partners)]
        if not partners:
            words = ["acts differently" if term.factors else "a change"]
        elif len(sharp) == len(term.factors) and term.size == 1 and (when or is_steady):
            posterior = self.fit.posterior
            is_rise = posterior.mean[posterior.predictor.places[term]][0] > 0
            words = [f"an extra {'rise' if is_rise else 'fall'} in the hazard"]
        # Of a covariate with two values, either one only says that its effect differs.
        bounds = [x for x in sharp if self.fit.lines[x.covariates[0]].distinct > 2 or partners]
        where = ["where " + " and ".join(map(self.condition, bounds))] * bool(bounds)
        if sharp and not (when or is_steady):
            words, when = (words, ["(changing over time)"]) if partners else ([_CHANGES], [])
        return " ".join(words + where + when)

    def feature(self, factor: Sharp) -> str:
        k = factor.covariates[0]
        if isinstance(factor, Level):
            return f"{label_text(self.levels[k][factor.level])} stands out"
        if isinstance(factor, Step):
            return f"a step at {self.cut(factor)}"
        return f"a kink at {self.value(k, factor.knot)}"

    def words(self, likely: Sequence[Term], covariate: int | None) -> list[str]:
        """A covariate's shape, its course over time, and its partners."""
        shapes = [x for x in likely if len(x.covariates) < 2 and x.time_basis == Steady()]
        rest = [x for x in likely if x not in shapes]
        phrases = [self.phrase(x, covariate) for x in shapes if x.role is not Role.SLOPE]
        others = [self.phrase(x, covariate) for x in rest]
        has_period = any(isinstance(x.time_basis, Period) for x in rest)
        if not (has_period or any(x.startswith(f"{_CHANGES} where") for x in others)):
            phrases.append(_STEADY if all(x.time_basis == Steady() for x in rest) else _CHANGES)
        return list(dict.fromkeys(phrases + others))


def _rounded(x: float, precision: float) -> str:
    return f"{round(float(x), -int(np.floor(np.log10(precision)))):.12g}"


def _steady_chance(terms: Sequence[Term], inclusion: dict[Term, float]) -> float:
    """The chance that none of these terms changes an effect over time."""
    return float(np.prod([1 - inclusion[x] for x in terms if x.time_basis != Steady()]))


def effects_in_words(fit: TrainedHazard, sample: Episodes) -> str:
    """A line for time and for each covariate: its effective degrees of freedom and likely terms."""
    df, inclusion = fit.posterior.effective_df(), fit.posterior.inclusion
    describer = _Describer(fit, sample)
    in_time = [term for term in df if term.basis is None and term.time_basis != Intercepts()]
    changes = [x for x in in_time if x.role.is_optional and inclusion[x] > _LIKELY]
    lines = {"(time)": [f"{sum(df[term] for term in in_time):.1f} df"]}
    lines["(time)"] += [describer.phrase(term, None) for term in changes]
    of_score = [term for term in df if term.basis is not None and not term.covariates]
    is_alone = sum(line.distinct > 1 for line in fit.lines) == 1  # the score is then its effect
    clear = [term for term in of_score if inclusion[term] > _LIKELY and not is_alone]
    for k, (name, line) in enumerate(zip(sample.schema.names, fit.lines, strict=True)):
        if line.distinct < 2:
            lines[name] = ["constant, so no effect"]
            continue
        own = [term for term in df if k in term.covariates] + of_score * is_alone
        likely = [term for term in own if inclusion[term] > _LIKELY]
        words = describer.words(likely, k)
        # A change may be shared among terms of which none is likely, or come through the score.
        if min(_steady_chance(own, inclusion), _steady_chance(of_score, inclusion)) < _LIKELY:
            words = ["may change over time" if x == _STEADY else x for x in words]
        is_number = isinstance(line, NumericLine) and line.distinct > 2
        shapes = [x.role for x in likely if len(x.covariates) == 1 and x.time_basis == Steady()]
        has_slope_alone = shapes == [Role.SLOPE]
        total = sum(df[term] / max(len(term.covariates), 1) for term in own)
        lines[name] = [f"{total:.1f} df", *["monotone"] * (is_number and has_slope_alone), *words]
    if clear:
        total = sum(df[term] for term in of_score)
        lines["(sum of the effects)"] = [f"{total:.1f} df", *describer.words(clear, None)]
    width = max(map(len, lines))
    return "\n".join(f"{name:<{width}}  {', '.join(words)}" for name, words in lines.items())


def _peak_times(fit: TrainedHazard) -> str:
    times = [f"{x:.4g}" for x in fit.bins.edges[fit.bins.peaks]]
    if len(times) > _MOST_LISTED:
        times[_MOST_LISTED - 1 : -1] = ["..."]
    return "at " + ", ".join(times) if times else ""


def facts(fit: TrainedHazard | None, sample: Episodes, point: Floats) -> dict[str, str]:
    """The lines of a curve's summary, for a point that is NaN where it is averaged."""
    names = sample.schema.names
    if fit is None:
        return {}
    averaged = [name for name, x in zip(names, point, strict=True) if np.isnan(x)]
    how = "over " + ", ".join(averaged)
    if sample.changing_covariates:
        how = "over these people, with their covariates as they changed"
    return {
        "averaged": how if averaged else "",
        "peaks": _peak_times(fit),
        "effects": effects_in_words(fit, sample) if names else "",
    }
