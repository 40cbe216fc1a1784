"""Each rule of the search, on a case that needs it."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from presmooth._hazard.bases.basis import Bend
from presmooth._hazard.bases.sharp import Step
from presmooth._hazard.bases.time import Intercepts, Period, Steady
from presmooth._hazard.priors import Prior
from presmooth._hazard.terms import Predictor, Role, Term
from presmooth._training.likelihood.binned import BinnedRows
from presmooth._training.likelihood.posterior import find_posterior
from presmooth._training.search import rounds
from presmooth._training.search.candidates import new_terms
from presmooth._training.search.evidence import select
from presmooth._training.search.misfit import is_misfit, pearson_sums
from presmooth._training.search.residuals import ResidualSums

from ..data import SEED
from ..training_data import binned, episodes
from .fitted import exponential, fit, hazard_of, likely_terms, sharp_terms

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def rng():
    return np.random.default_rng(SEED)


@pytest.fixture
def proposals(monkeypatch):
    """What each round of a search proposes."""
    found, choose = [], rounds.choose

    def noting(posterior, terms, data):
        found.append(terms)
        return choose(posterior, terms, data)

    monkeypatch.setattr(rounds, "choose", noting)
    return found


def single(k, chance=0.1, role=Role.SMOOTH):
    """A term with one coefficient, which is absent or standard normal."""
    prior = Prior(np.array([[0.0], [1.0]]), np.array([1 - chance, chance]))
    return Term(Step((k,), 0.0, True), Steady(), prior, role)


def test_a_stand_in_gives_way_to_the_terms_that_it_stood_for(rng):
    """The third column is the best alone. Every subset is weighed by its normal density."""
    x = rng.normal(size=(200, 5))
    x[:, 2] = (x[:, 0] + x[:, 1] + 0.7 * x[:, 2]) / 1.5
    y = x[:, 0] + x[:, 1] + rng.normal(size=200)

    def log_posterior(subset):
        covariance = np.eye(200) + x[:, subset] @ x[:, subset].T
        return stats.multivariate_normal.logpdf(y, cov=covariance) + len(subset) * np.log(1 / 9)

    subsets = [list(own) for size in range(1, 6) for own in combinations(range(5), size)]
    assert max(subsets[:5], key=log_posterior) == [2]
    best = max(subsets, key=log_posterior)
    terms = [single(k) for k in range(5)]
    likely = select(terms, x.T @ y, x.T @ x).likely
    assert set(likely) == {terms[k] for k in best} == set(terms[:2])
    assert likely[terms[0]] == pytest.approx(log_posterior([0, 1]) - log_posterior([1]))


def test_a_doubtful_term_is_kept_unless_it_is_sharp_or_hopeless():
    """With z = 2 and information 99, the Bayes factor is exp(1.98) / 10 = 0.72."""
    terms = [single(0, 0.3), single(1, 0.3, Role.SHARP), single(2, 0.001)]
    choice = select(terms, np.full(3, 2 * np.sqrt(99)), 99 * np.eye(3))
    assert (choice.likely, choice.doubtful) == ({}, terms[:1])


def test_the_loser_of_two_like_terms_is_tried_again():
    terms, information = [single(0, 0.01), single(1, 0.01)], np.array([[100.0, 98], [98, 100]])
    choice = select(terms, information[0].copy(), information)
    assert (list(choice.likely), choice.runners_up) == (terms[:1], terms[1:])


def test_four_events_where_half_of_one_is_expected_make_no_sharp_term():
    """Poisson's Bayes factor is under 100, though the normal one is over 1,000 for a wide slab."""
    prior = Prior(np.array([[0.0], [4.0]]), np.array([0.999, 0.001]))
    term = Term(Step((0,), 0.0, True), Steady(), prior, Role.SHARP)
    assert not select([term], np.array([3.5]), np.array([[0.5]])).likely


def test_a_round_takes_only_so_many_proposals():
    assert len(new_terms((single(k) for k in range(5000)), [])) < 500


def test_the_shadow_of_a_great_misfit_waits_and_is_then_gone(rng, proposals):
    """A twin that follows a number loosely shows a faint copy of its step."""
    u, noise = rng.normal(size=(2, 20_000))
    model = fit(exponential(rng, 0.6 * (np.abs(u) > 1)), {"u": u, "twin": 0.4 * u + noise})
    assert (1,) not in [term.covariates for term in proposals[0]]
    assert not [term for term in sharp_terms(model) if 1 in term.covariates]


def test_a_small_effect_beside_a_great_one_is_found_in_a_later_round(rng):
    u, v = rng.normal(size=(2, 20_000))
    model = fit(exponential(rng, 2.0 * (np.abs(u) > 1) + 0.1 * v**2), {"u": u, "v": v})
    assert (1,) in [term.covariates for term in likely_terms(model)]


def test_a_found_pair_leads_to_a_triple(rng):
    x = pd.DataFrame(rng.uniform(-1.7, 1.7, (4000, 3)), columns=list("uvw"))
    model = fit(exponential(rng, 0.3 * x.u * x.v * (1 + x.w)), x)
    assert (0, 1, 2) in [term.covariates for term in likely_terms(model)]


def test_most_fits_to_a_linear_truth_take_one_round(rng, proposals):
    for _ in range(20):
        x = rng.normal(size=(400, 3))
        fit(exponential(rng, 0.5 * x[:, 0]), pd.DataFrame(x, columns=list("uvw")))
    assert len(proposals) < 30


def test_a_doubtful_term_does_not_take_back_what_a_likely_one_has_won(rng):
    """The two steps are the same, so nothing else can favour either. The effect is within the
    prior with which the likely one starts: a far larger one would leave the other a share."""
    x = rng.normal(size=(2000, 1))
    times = exponential(rng, 0.3 * (x[:, 0] > 0))
    rows = episodes(np.sort(times), *np.ones((2, 2000)), x[np.argsort(times)], (0,))
    data = BinnedRows(*binned(rows, 32), 1.0)
    likely, doubtful = single(0), single(0)
    intercepts = Term(None, Intercepts(), Prior.normal(10), Role.FIXED)
    predictor = Predictor([intercepts, doubtful, likely], data.crude_log_rate)
    likelihood = data.likelihood(predictor)
    posterior = find_posterior(predictor, likelihood, None, 0.03, lambda: None, [doubtful])
    assert posterior.inclusion[doubtful] < 0.5 < posterior.inclusion[likely]


def test_a_bend_in_the_sum_of_many_effects_is_one_term(rng):
    x = pd.DataFrame(rng.normal(size=(4000, 8))).add_prefix("x")
    total = x.sum(axis=1) / np.sqrt(8)
    model = fit(exponential(rng, total + 0.5 * np.abs(total)), x)
    assert any(isinstance(x.basis, Bend) and not x.covariates for x in likely_terms(model))


def test_a_bend_of_four_standard_errors_is_likely():
    """Each value has the same quantiles of an exponential, so there is no noise."""
    x = np.repeat(np.linspace(-1, 1, 10), 100)
    levels = np.tile(-np.log1p(-(np.arange(100) + 0.5) / 100), 10)
    bend = (x**2 - np.mean(x**2)) / np.std(x**2)
    model = fit(levels / np.exp(4 / np.sqrt(1000) * bend), {"x": x}, end=1e4)
    assert [type(term.basis) for term in likely_terms(model)] == [Bend]


def test_no_bend_is_tried_within_a_period(rng, proposals):
    u, level = rng.normal(size=8000), rng.exponential(size=8000)
    fit(np.where(np.abs(u) > 1, np.minimum(level, 0.25 + level / 2), level), {"u": u})
    within = [x for own in proposals for x in own if isinstance(x.time_basis, Period)]
    assert within
    assert not any(isinstance(term.basis, Bend) for term in within)


def test_a_pair_without_slopes_is_found_without_crossing_every_covariate(rng, monkeypatch):
    crossed, across = set(), ResidualSums.across

    def noting(sums, covariate, cells):
        crossed.add(covariate)
        return across(sums, covariate, cells)

    monkeypatch.setattr(ResidualSums, "across", noting)
    x = pd.DataFrame(rng.normal(size=(2000, 40))).add_prefix("x")
    model = fit(exponential(rng, 0.4 * x.x7 * x.x31), x)
    assert [term.covariates for term in likely_terms(model)] == [(7, 31)]
    assert len(crossed) < 40


def test_two_large_factors_are_not_crossed(rng, proposals):
    a, b = rng.integers(0, 22, (2, 10_000))
    x = pd.DataFrame({"a": a, "b": b}, dtype="category")
    with pytest.warns(match="more detail"):
        fit(exponential(rng, rng.normal(0, 0.6, (22, 22))[a, b]), x)
    assert max(term.size for own in proposals for term in own) < 21 * 21


def test_one_mistyped_value_leaves_the_other_predictions_alone(rng):
    """The effect has a kink, so neither its slope nor its hinge may reach out to that value."""
    x = rng.uniform(0, 2, 6000)
    lifetime, at = exponential(rng, 2 * np.maximum(x - 1, 0)), [0.5, 1.0, 1.5, 1.9]
    clean, spoilt = (fit(lifetime, {"x": own}) for own in (x, np.append(x[:-1], 1000)))
    for one, other in zip(clean.curves(at).values(), spoilt.curves(at).values(), strict=True):
        assert one(0.4) == pytest.approx(other(0.4), abs=0.02)  # about a standard error of each
    assert [type(x.basis) for x in sharp_terms(spoilt)] == [
        type(x.basis) for x in sharp_terms(clean)
    ]


def misfit_of(events, expected):
    sums = np.stack([events - expected, expected], axis=-1)[None]
    return is_misfit(*pearson_sums(sums, [0]))[0]


def test_misfit_must_be_beyond_chance_and_large_enough_to_matter(rng):
    few, many = np.full(20, 10.0), np.full(20, 1e6)
    assert not any(misfit_of(rng.poisson(few), few) for _ in range(1000))
    assert not misfit_of(many * (1 + 0.01 * rng.normal(size=20)), many)
    assert misfit_of(many * (1 + 0.3 * rng.normal(size=20)), many)


def test_one_event_in_a_cell_that_expects_none_is_no_misfit():
    assert not misfit_of(np.array([1.0, 10, 10]), np.array([0.001, 10, 10]))


def test_a_propensity_follows_a_rule_to_its_cuts(rng):
    """Arm and hazard both follow the rule, but the hazard so slightly that its fit may miss it."""
    x = pd.DataFrame(rng.normal(size=(3000, 3)), columns=list("uvw"))
    is_marked = (x.u > 0.3) & (x.v > -0.4)
    x["arm"] = 1 * (rng.random(3000) < 0.1 + 0.8 * is_marked)
    model = fit(exponential(rng, 0.1 * is_marked), x)
    terms = hazard_of(model, effects_of=(3,)).posterior.predictor.terms
    propensity = next(
        term.basis for term in terms if hasattr(term.basis, "bases") and term.role is Role.FIXED
    )
    rules = [basis.factors for basis in propensity.bases if basis.covariates == (0, 1)]
    cuts = np.array(
        [[x.cut for x in own] for own in rules if all(isinstance(x, Step) for x in own)]
    )
    assert np.abs(cuts - [0.3, -0.4]).max(axis=1).min() < 0.05


def test_adjusting_a_randomised_trial_costs_little_precision(rng):
    """Cox's error of a log ratio between equal arms is 2 over the root of the events."""
    costs = []
    for _ in range(20):
        x = pd.DataFrame(rng.normal(size=(400, 5))).add_prefix("x")
        model = fit(exponential(rng, np.zeros(400)), x.assign(arm=rng.permutation(400) % 2))
        ratio = model.hazard_ratios("arm")
        error = np.log(ratio.upper[0] / ratio.lower[0]) / (2 * 1.96)
        costs.append(error * np.sqrt(hazard_of(model).bins.events.sum()) / 2)
    assert np.mean(costs) < 1.1
