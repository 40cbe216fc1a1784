"""The options that the "spline" mode takes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .._episodes.episodes import Episodes
from .._model import Selection
from .._options.arguments import Capabilities, Options
from .._options.control import Control
from .._options.question import Question
from .._support.checks import flag, prefix_choice
from .model import SplineModel


class SplineMode:
    can = Capabilities(
        "spline",
        smooths_levels=True,
        competing=("F", "f"),
        extras=("entry", "covariates", "at"),
        values_per_row=12,
        is_regression=True,
        takes_intervals=True,
    )

    def fitter(
        self, options: Options, control: Control, question: Question
    ) -> Callable[[Episodes], SplineModel]:
        """The spline has no bandwidth, but it accepts the values that its results report for one,
        so that a wrapper can pass them back."""
        scope = self.can.scope
        if str(options.kernel) not in ("None", "none"):
            raise ValueError(f"there is no kernel{scope}; leave out kernel")
        default = "auto" if options.fixed_bw is None else "fixed"
        given = default if options.bw_selec is None else options.bw_selec
        selector = prefix_choice("bw_selec", given, ("auto", "fixed"), scope)
        has_bandwidth = options.fixed_bw is not None and np.size(np.array(options.fixed_bw, object))
        if has_bandwidth or options.grid_bw is not None:
            raise ValueError(
                f"there is no bandwidth{scope}, whose smoothness comes from the data; leave out "
                "fixed_bw and grid_bw, or use mode 'presmoothed'"
            )
        flag("presmoothing", options.presmoothing)
        bound = prefix_choice("bound", options.bound, ("auto", "none"), scope)
        selection = Selection(np.empty(0), selector=selector, bound=bound)
        return partial(SplineModel, self.can, control, selection)
