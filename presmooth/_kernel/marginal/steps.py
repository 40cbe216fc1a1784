"""The seam at which `presmooth.r` replaces steps of the published method."""

from __future__ import annotations

from dataclasses import dataclass

from .resampling.resampler import CountResampler
from .selection.bootstrap import Bootstrap
from .selection.pilots import Pilots
from .selection.plugin_density import DensityPlugin
from .selection.plugin_survival import SurvivalPlugin
from .selection.region import Region
from .selection.regression import KernelRegression


@dataclass(frozen=True)
class SelectionSteps:
    """The classes that select a bandwidth. A subclass may replace any method of theirs whose name
    has no underscore, and marks it with @override, so that mypy reports a rename on either side."""

    region: type[Region] = Region
    pilots: type[Pilots] = Pilots
    regression: type[KernelRegression] = KernelRegression
    survival_plugin: type[SurvivalPlugin] = SurvivalPlugin
    density_plugin: type[DensityPlugin] = DensityPlugin
    bootstrap: type[Bootstrap] = Bootstrap
    resampler: type[CountResampler] = CountResampler
