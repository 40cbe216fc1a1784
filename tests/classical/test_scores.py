"""The scores of the log-rank and Gray's tests add up over strata."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import presmooth
from presmooth._classical.groups.gray import gray_score
from presmooth._classical.groups.logrank import logrank_score
from presmooth._classical.groups.pooled import PooledRiskSets

from ..data import ignore_warnings

pytestmark = ignore_warnings
ROW = np.arange(120)
TIME, CAUSE, GROUP = 1 + ROW * 37 % 41, ROW * 7 % 11 % 3, ROW % 3
ID, WEIGHT, ENTRY = ROW * 13 % 31, 0.5 + ROW * 5 % 8 / 4, np.floor(TIME * (ROW * 3 % 5) / 8)
STRATUM = ROW // 7 % 4  # every id spans several strata
STRATUM[(STRATUM == 0) & (GROUP == 0)] = 1  # so stratum 0 lacks the first group
STRATUM[(STRATUM == 3) & (GROUP != 2)] = 2  # and stratum 3 has one group alone


def fit(**extras):
    return presmooth(TIME, CAUSE, None, "F", cause=1, by=GROUP, presmoothing=False, **extras)


def pooled_rows(**extras):
    return PooledRiskSets.of([curve._workings.sample for curve in fit(**extras).values()])


@pytest.mark.parametrize(
    ("test", "extras", "expected"),
    [
        # survdiff(Surv(time, cause == 1) ~ group + strata(stratum))$chisq
        ("logrank", {}, 0.128611039237),
        # coxph(Surv(entry, time, cause == 1) ~ factor(group) + strata(stratum), weights = weight,
        #       cluster = id, ties = "breslow")$rscore; and the same with cluster = row
        ("logrank", {"entry": ENTRY, "weights": WEIGHT, "id": ID}, 0.654775812668),
        ("logrank", {"entry": ENTRY, "weights": WEIGHT}, 0.37908572165),
        # cmprsk::cuminc(time, cause, group, stratum)$Tests
        ("gray", {}, 0.0917150058332),
    ],
    ids=["log-rank", "clusters across strata", "sampling weights", "Gray"],
)
def test_the_sum_over_strata_gives_rs_statistic(test, extras, expected):
    result = fit(strata=STRATUM, **extras).compare()
    statistic, p_value = (getattr(result, f"{test}_{x}") for x in ("statistic", "p_value"))
    assert_allclose([statistic, p_value], [expected, np.exp(-expected / 2)])


@pytest.mark.parametrize("score_of", [logrank_score, gray_score])
def test_a_second_stratum_of_the_same_clusters_adds_no_evidence(score_of):
    score = score_of(pooled_rows(id=ID, weights=WEIGHT))
    assert_allclose((score + score).variance(), 4 * score.variance())
    assert_allclose((score + score).chi_squared_test(), score.chi_squared_test())


@pytest.mark.parametrize("score_of", [logrank_score, gray_score])
def test_a_stratum_of_one_group_says_nothing(score_of):
    pooled = pooled_rows(weights=WEIGHT)
    assert score_of(pooled.take(pooled.group == 1)).chi_squared_test() == (0, 1)
