"""What the modes with bandwidths share: take them or select them, then fit and check the curve."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Protocol, Self

from .._episodes.episodes import Episodes
from .._model import IncidenceFit, Selection, SurvivalFit
from .._support.checks import count_of
from .._support.problems import TooLittleDataError, warn
from .._support.types import Floats
from .request import KernelCapabilities, Request


class Incidences(Protocol):
    """The work that the cumulative incidences of all causes share, at one point."""

    def incidence(self, cause: int) -> IncidenceFit: ...


class KernelEstimator(ABC):
    """Fits one curve: of one estimand, at one point. Each kernel mode is a subclass."""

    can: ClassVar[KernelCapabilities]

    def __init__(self, sample: Episodes, request: Request) -> None:
        self.sample = sample
        self.request = request
        self.selector = (
            self.default_selector() if request.selector == "default" else request.selector
        )
        if self.selector == "bootstrap":
            remedy = (
                "use bw_selec='auto' or fixed_bw"
                if "auto" in self.can.selectors
                else "pass fixed_bw"
            )
            sample.weights.refuse_clusters("bw_selec='bootstrap'", remedy)

    @classmethod
    def share(cls, sample: Episodes, request: Request) -> Any:
        """The work that all points share, which `check_points` and `at` then get."""
        return cls(sample, request)

    @classmethod  # noqa: B027
    def check_points(cls, shared: Any, points: Floats) -> None:
        """Give the warnings and errors that concern all the points of a question."""

    @classmethod
    def at(cls, shared: Any, point: Floats) -> KernelEstimator:
        """The estimator at a point. Without points, there is only the one that was shared."""
        assert isinstance(shared, cls)
        return shared

    def incidences(self, each: Sequence[Self]) -> Incidences:
        """The fits of F, from this estimator of any event and that of `each` cause alone. Only a
        mode that has F provides them."""
        raise NotImplementedError

    def default_selector(self) -> str:
        return self.can.selectors[0]

    @property
    @abstractmethod
    def bandwidth_names(self) -> tuple[str, ...]: ...

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        """`fixed_bw`, once it is known to suit the mode."""
        return self.require_bandwidths(given)

    @abstractmethod
    def select(self) -> Selection:
        """Run the selector, on a sample with events. May raise TooLittleDataError."""

    @abstractmethod
    def arbitrary_bandwidth(self) -> Floats:
        """Any valid bandwidth, for a sample whose curve does not depend on it."""

    def classical_bandwidth(self) -> Floats | None:
        """The bandwidth that gives Kaplan-Meier or Nelson-Aalen, if there is one."""
        return None

    @abstractmethod
    def fit_at(self, bandwidth: Floats) -> SurvivalFit: ...

    def fit_of(self, selection: Selection) -> SurvivalFit:
        return self.fit_at(selection.bandwidth)

    def check(self, fit: SurvivalFit, bandwidth: Floats) -> None:
        """Warn if the data do not support the curve."""
        if self.request.estimand.is_rate and self.sample.n_events:
            self.sample.recording.warn_of_ripple(self.request.kernel, bandwidth[-1])

    def fit(self) -> SurvivalFit:
        selection = self.choose_bandwidth()
        fit = self.fit_of(selection)
        self.check(fit, selection.bandwidth)
        fit.selection = self.labelled(selection)
        return fit

    def labelled(self, selection: Selection) -> Selection:
        """The selection, with the names and options that a result reports."""
        return replace(
            selection,
            selector=self.selector,
            names=self.bandwidth_names,
            kernel=self.request.kernel.name,
            bound=self.request.bound,
        )

    def choose_bandwidth(self) -> Selection:
        self.warn_of_unused_grids()
        fixed = self.checked_bandwidth(self.request.fixed_bw) if self.selector == "fixed" else None
        if self.sample.n_events == 0:
            return Selection(self.arbitrary_bandwidth() if fixed is None else fixed)
        if fixed is not None:
            return Selection(fixed)
        # Presmoothing alone moves a curve by less than its error, whatever the sample's size.
        if self.can.is_smooth(self.request.estimand) or self.sample.schema.names:
            self.sample.weights.require_declared("the choice of a bandwidth")
        try:
            return self.select()
        except TooLittleDataError as cause:
            classical = self.classical_bandwidth()
            if classical is None:
                raise ValueError(f"cannot select a bandwidth: {cause}; pass fixed_bw") from None
            warn(
                f"cannot select a bandwidth: {cause}; this is the classical "
                f"{self.request.estimand.classical_name} estimate. Pass fixed_bw to smooth it"
            )
            return Selection(classical)

    def warn_of_unused_grids(self) -> None:
        if self.request.grid_bw is not None and self.selector in ("fixed", "plug-in"):
            warn(f"grid_bw is ignored, because bw_selec is {self.selector!r}")

    def require_bandwidths(self, given: Floats | None, may_be_zero: int = 0) -> Floats:
        """Check that there is one for each name, and that all but the first few are positive."""
        names, argument = self.bandwidth_names, self.request.fixed_bw_name
        wanted = f"{count_of(len(names), 'bandwidth')} ({', '.join(names)})"
        if given is None:
            raise ValueError(
                f"bw_selec='fixed' needs fixed_bw, with {wanted}; or choose "
                f"bw_selec={self.default_selector()!r}"
            )
        if len(given) != len(names):
            raise ValueError(
                f"{argument} must hold {wanted} for estimand {self.request.estimand.symbol!r}"
                f"{self.can.scope}, not {len(given)}"
            )
        for name, value in zip(names[may_be_zero:], given[may_be_zero:], strict=True):
            if value == 0:
                raise ValueError(
                    f"the {name} bandwidth in {argument} must be positive, not {value}"
                )
        return given
