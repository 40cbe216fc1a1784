"""Seeded replications on all cores, and their Monte Carlo errors."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from presmooth import Control, PresmoothWarning, control_presmooth

from ..designs.papers import Floats


def one_thread(**options: Any) -> Control:
    """Replications already fill the cores."""
    return control_presmooth(n_jobs=1, progress=False, **options)


def within_limits(curve: Any, truth: Floats) -> Floats:
    """Whether the limits hold the true value, at each time."""
    return (curve.lower <= truth) & (truth <= curve.upper)


def _quietly(function: Callable[..., Any], *arguments: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PresmoothWarning)
        return function(*arguments)


def _replicate(function: Callable[..., Any], arguments: tuple[Any, ...], index: int) -> Any:
    seed = zlib.crc32(repr((function.__name__, arguments)).encode())
    return _quietly(function, np.random.default_rng([seed, index]), *arguments)


@dataclass(frozen=True)
class Runner:
    pool: Executor
    quick: bool
    cache: Path | None = None
    """Where the peers' slow results are kept between runs."""
    tables: Path | None = None
    """A folder of real data."""

    def __call__(self, samples: int, function: Callable[..., Any], *arguments: Any) -> Floats:
        """function(rng, *arguments) for each sample, stacked. The quick setting runs a few."""
        count = self._count(samples)
        job = partial(_replicate, function, arguments)
        return np.array(list(self.pool.map(job, range(count), chunksize=max(count // 20, 1))))

    def each(
        self, samples: int, function: Callable[[str, int], Any], names: Iterable[str]
    ) -> Iterator[Any]:
        """function(name, samples) for each name, where the function draws its own samples."""
        return self.pool.map(partial(_quietly, function), names, repeat(self._count(samples)))

    def _count(self, samples: int) -> int:
        return max(samples // 50, 6) if self.quick else samples


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(values))))


def warns(text: str, call: Callable[[], object]) -> bool:
    """Whether the call gives a warning that holds this text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return any(text in str(warning.message) for warning in caught)


def with_error(
    values: Floats, statistic: Callable[[Floats], Any] = np.mean, form: str = ".3g"
) -> str:
    """A statistic of the replications, and in brackets its standard error from resampling them."""
    rng = np.random.default_rng(0)
    again = [statistic(values[rng.integers(len(values), size=len(values))]) for _ in range(200)]
    return f"{statistic(values):{form}} ({np.std(again):{form if 'f' in form else '.1g'}})"
