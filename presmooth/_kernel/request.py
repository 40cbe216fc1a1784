"""The options that only the kernel modes have: selectors, bandwidths, kernels and boundaries."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._estimands import Estimand
from .._native.workers import Workers
from .._numerics.kernels import Kernel, kernel_named
from .._options.arguments import Capabilities, Options
from .._options.control import Control
from .._options.question import limits_seed, seed_from
from .._support.checks import LARGEST_BANDWIDTH, flag, prefix_choice, vector, within
from .._support.problems import warn
from .._support.types import Floats


@dataclass(frozen=True, kw_only=True)
class KernelCapabilities(Capabilities):
    """The first selector, kernel and boundary correction are the mode's defaults."""

    selectors: tuple[str, ...]
    kernels: tuple[str, ...]
    bounds: tuple[str, ...] = ("none",)
    level_bound: str | None = None
    """The default for S and H, where it is not that for f and h."""


@dataclass(frozen=True)
class Request:
    """How a kernel mode is to estimate one estimand. Bandwidths for one do not suit another."""

    estimand: Estimand
    """S, H, f or h. F is estimated as 1 - S is."""
    selector: str
    presmoothing: bool
    fixed_bw: Floats | None
    grid_bw_pil: Floats | None
    grid_bw: tuple[Floats, ...] | None
    kernel: Kernel
    bound: str
    control: Control
    seed: int
    judged_times: Floats | None = None
    """The caller's `x_est`, over whose range the published conditional bootstrap measures error."""
    fixed_bw_name: str = "fixed_bw"
    """What the caller knows `fixed_bw` as, for messages."""

    @cached_property
    def workers(self) -> Workers:
        return Workers(self.control.n_jobs)

    @property
    def limits_seed(self) -> int:
        return limits_seed(self.seed)

    def for_other(self, can: KernelCapabilities, estimand: Estimand) -> Request:
        """The same call's request for another estimand, with default bandwidths and boundaries."""
        options = Options(presmoothing=self.presmoothing)
        plain = read_request(can, options, self.control, estimand, seed_from(0))
        return replace(plain, kernel=self.kernel) if self.kernel.name in can.kernels else plain


def read_request(
    can: KernelCapabilities,
    options: Options,
    control: Control,
    estimand: Estimand,
    seed: int,
    judged_times: Floats | None = None,
) -> Request:
    bound = can.level_bound if options.bound is None and not estimand.is_rate else options.bound
    return Request(
        estimand=estimand.fitted,
        selector=_selector(can, options),
        kernel=kernel_named(prefix_choice("kernel", options.kernel, can.kernels, can.scope)),
        presmoothing=flag("presmoothing", options.presmoothing),
        fixed_bw=_fixed(options.fixed_bw_name, options.fixed_bw),
        fixed_bw_name=options.fixed_bw_name,
        grid_bw_pil=_bandwidths("grid_bw_pil", options.grid_bw_pil),
        grid_bw=_grids(options.grid_bw),
        bound=prefix_choice("bound", bound, can.bounds, can.scope),
        control=control,
        seed=seed,
        judged_times=judged_times,
    )


def _selector(can: KernelCapabilities, options: Options) -> str:
    """The selector's name, or "default" to leave the choice to the mode."""
    if options.bw_selec is None:
        return "default" if options.fixed_bw is None else "fixed"
    given = options.bw_selec
    given = "plug-in" if isinstance(given, str) and given in ("plugin", "plugi") else given
    selector = prefix_choice("bw_selec", given, (*can.selectors, "fixed"), can.scope)
    if selector != "fixed" and options.fixed_bw is not None:
        warn(f"fixed_bw is ignored, because bw_selec={selector!r} selects the bandwidth")
    return selector


def _bandwidths(name: str, given: Any) -> Floats | None:
    if given is None:
        return None
    bandwidths = vector(name, given)
    if bandwidths.min() < 0:
        raise ValueError(f"{name} must not be negative, but holds {bandwidths.min()}")
    within(name, bandwidths, 1 / LARGEST_BANDWIDTH, np.inf)
    return np.minimum(bandwidths, LARGEST_BANDWIDTH)  # which is as good as unbounded


def _fixed(name: str, given: Any) -> Floats | None:
    """An empty sequence is the bandwidth of a fit that has none."""
    is_empty = (
        isinstance(given, (list, tuple, np.ndarray)) and np.size(np.array(given, object)) == 0
    )
    return np.empty(0) if is_empty else _bandwidths(name, given)


def _grids(given: Any) -> tuple[Floats, ...] | None:
    if given is None:
        return None
    if isinstance(given, Mapping):
        given = list(given.values())
    is_list = isinstance(given, (list, tuple)) and any(hasattr(item, "__len__") for item in given)
    items = list(given) if is_list or getattr(given, "ndim", 1) == 2 else [given]
    if len(items) > 2:
        raise ValueError(f"grid_bw must be one grid or a list of two, not {len(items)} grids")
    return tuple(grid for item in items if (grid := _bandwidths("grid_bw", item)) is not None)
