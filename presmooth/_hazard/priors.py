"""The prior of a term's coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from .._support.types import Floats

_SLAB_SIZES = 8
"""Neighbouring deviations of a slab then differ by under a factor of two, as data cannot tell."""


@dataclass(frozen=True, eq=False)
class Hyperprior:
    """Terms that share this are all in one regime, which gives the chances of their components."""

    regimes: Floats
    """Shaped (regimes, components). The first is the usual one."""
    chances: Floats
    """The prior probability of each regime."""

    def learnt(self, log_evidence: Floats) -> Floats:
        """Each term's chances given the evidence of all the others, shaped (terms, components)."""
        if len(log_evidence) == 1:
            return (self.chances @ self.regimes)[None]
        evidence = np.exp(log_evidence - log_evidence.max(axis=1, keepdims=True))
        own = np.log(evidence @ self.regimes.T + 1e-300)  # (terms, regimes)
        others = np.log(self.chances) + own.sum(axis=0) - own
        weights = np.exp(others - others.max(axis=1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True) @ self.regimes)

    def commonness(self, chances: Floats) -> float:
        """How common the usual regime's sizes are under these chances, as a share of the usual."""
        usual = self.regimes[0, 1:]
        return float(min(chances[1:] @ (usual > 0) / usual.sum(), 1))


@dataclass(frozen=True, eq=False)
class Prior:
    """A mixture of normals with mean 0, in each component of which coefficients are independent."""

    deviations: Floats
    """Shaped (components, coefficients), or (components, 1) if the coefficients are alike."""
    chances: Floats
    """The prior probability of each component."""
    hyperprior: Hyperprior | None = None
    """Where the chances are learnt from other terms. Its components may come twice over."""

    @cached_property
    def inclusion(self) -> float:
        """The chance that the term is there, for a prior whose first component is the spike."""
        return sum(self.chances.tolist()[1:])

    @classmethod
    def normal(cls, deviation: float) -> Prior:
        return cls(np.full((1, 1), deviation), np.ones(1))

    @classmethod
    @lru_cache(256)
    def spike_and_slab(cls, inclusion: float, least: float, most: float) -> Prior:
        """The term is there with probability `inclusion`, and its deviation is then between `least`
        and `most`, evenly on the log scale. The first component is the spike at 0."""
        chances = [1 - inclusion] + [inclusion / _SLAB_SIZES] * _SLAB_SIZES
        return cls(_slab_deviations(least, most), np.array(chances))

    def for_either(self) -> Prior:
        """For two coefficients, of which one has this prior and the other is 0."""
        deviations = np.concatenate([self.deviations * [1, 0], self.deviations * [0, 1]])
        return Prior(deviations, np.tile(self.chances / 2, 2), self.hyperprior)


@lru_cache(16)
def _slab_deviations(least: float, most: float) -> Floats:
    deviations = least * (most / least) ** (np.arange(-1, _SLAB_SIZES) / (_SLAB_SIZES - 1))
    deviations[0] = 0
    return deviations[:, None]


class HasPrior(Protocol):
    @property
    def size(self) -> int: ...
    @property
    def prior(self) -> Prior: ...


class FlatPriors:
    """The priors of some terms, one after another in the flat arrays that the C core takes."""

    def __init__(self, terms: Sequence[HasPrior]) -> None:
        priors = [term.prior for term in terms]
        self.sizes = np.array([term.size for term in terms], np.int32)
        self.components = np.array([len(prior.chances) for prior in priors], np.int32)
        self.firsts = self.components.cumsum() - self.components
        widths = np.array([prior.deviations.shape[1] for prior in priors])
        copies = (self.sizes // widths).repeat(self.components * widths)
        self.deviations = np.concatenate([x.deviations for x in priors], axis=None).repeat(copies)
        lengths = self.sizes.repeat(self.components)
        self.is_slab = np.add.reduceat(self.deviations, lengths.cumsum() - lengths) > 0
        self.log_chances = np.log(np.concatenate([prior.chances for prior in priors]))
