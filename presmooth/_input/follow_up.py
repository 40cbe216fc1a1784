"""What a sample's follow-up can support: its size, its ends and its resolution."""

from __future__ import annotations

import numpy as np

from .._numerics.kernels import Kernel
from .._support.problems import TooLittleDataError, warn
from .._support.types import Bools, Floats
from .sample import Sample

_VISIBLE_RIPPLE = 0.1


def require_three_rows(sample: Sample) -> None:
    if sample.n < 3:
        cause = (
            "a few sampling weights dominate, so the effective"
            if sample.has_sampling_weights
            else "the"
        )
        raise TooLittleDataError(f"{cause} sample size is only {sample.n:.2g}")


def beyond_follow_up(sample: Sample, estimand: str, t: Floats) -> Bools:
    """Where the data say nothing of f or h. Without censoring, no mass is left for f to have."""
    is_unknown = estimand == "h" or (estimand == "f" and sample.has_censoring)
    return (t > sample.last) & is_unknown


def warn_beyond_follow_up(sample: Sample, estimand: str, t: Floats) -> None:
    if estimand in "fh" and beyond_follow_up(sample, estimand, t).any():
        warn(
            f"nobody is followed beyond time {sample.last:g}, so the values of {estimand} there "
            "are not estimates; ask for times up to it"
        )


def reflecting_ends(sample: Sample, bound: str) -> tuple[float, float]:
    """Where the modes that spread the jumps of S reflect them. Infinity means nowhere."""
    end = sample.last + sample.rounding_step / 2 if bound == "auto" else np.inf
    return -np.inf if bound == "none" else sample.origin, end


def warn_of_ripple(sample: Sample, kernel: Kernel, smoothing: float) -> None:
    """For f and h, which show the grid of rounded times unless the kernel spans it."""
    step = sample.rounding_step
    if step and kernel.ripple(smoothing / step) > _VISIBLE_RIPPLE:
        warn(
            f"events are recorded on a grid of about {step:.4g}, and the smoothing bandwidth, "
            f"{smoothing:.4g}, is too narrow for it, so the curve has a peak at each grid time; "
            f"use bw_selec='auto', or a bandwidth of at least {2 * step:.4g}"
        )
