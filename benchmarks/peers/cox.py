"""Cox's model with weights and without ties, by Newton's method, as a yardstick for the studies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..designs.papers import Floats


@dataclass(frozen=True)
class Cox:
    coefficients: Floats
    information: Floats
    times: Floats
    jumps: Floats
    """Breslow's, at the rows' times."""

    @classmethod
    def of(cls, rows: dict[str, Any]) -> Cox:
        order = np.argsort(-rows["times"])
        x = np.column_stack(list(rows["covariates"].values()))[order]
        weights = rows.get("weights", np.ones(len(x)))[order]
        events, beta = weights * rows["status"][order], np.zeros(x.shape[1])
        for _ in range(25):
            risks = weights * np.exp(x @ beta)
            totals = np.cumsum(risks)
            means = np.cumsum(risks[:, None] * x, axis=0) / totals[:, None]
            later = np.cumsum((events / totals)[::-1])[::-1]
            information = x.T * (risks * later) @ x - means.T * events @ means
            step = np.linalg.solve(information, events @ (x - means))
            beta = beta + step / max(1, np.abs(x @ step).max() / 3)
        return cls(beta, information, rows["times"][order], events / totals)

    def scores(self) -> Floats:
        """Each coefficient over its standard error, for rows without weights."""
        return self.coefficients / np.sqrt(np.diag(np.linalg.inv(self.information)))

    def survival(self, x: Floats, t: Floats) -> Floats:
        baseline = (self.times <= t[:, None]) @ self.jumps
        return np.exp(-np.outer(np.exp(x @ self.coefficients), baseline))
