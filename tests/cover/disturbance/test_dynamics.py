"""The simulator against closed forms, and the filter's approximations against the simulator."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from reefstan import Surveys
from reefstan.cover.disturbance import history
from reefstan.cover.disturbance.covariates import Covariates
from reefstan.cover.disturbance.dynamics import one_year, run_forward
from reefstan.cover.disturbance.filtering import initial_state, run_filter
from reefstan.cover.disturbance.parameters import Parameters
from reefstan.cover.disturbance.record import make_record
from reefstan.cover.disturbance.smoothing import past_levels
from reefstan.cover.grid import Grid
from reefstan.cover.levels import cover_of, level_of


def parameters(truth, draws, reefs=1, years=1):
    named = {name.removeprefix("typical_"): value for name, value in truth.items()}
    arrays = {name: np.full(draws, value) for name, value in named.items()}
    for name in ("growth", "capacity", "rate", "reef_noise"):
        arrays[name] = np.full((draws, reefs), named[name])
    arrays["covariate_effect"] = arrays["covariate_effect[heat]"][:, None]
    arrays |= {"year_sd": np.zeros(draws), "year_effect": np.zeros((draws, years, 1))}
    return Parameters.from_draws(arrays)


def test_the_scale_is_invertible_and_bounded():
    cover = np.linspace(0, 1, 11)
    assert cover_of(level_of(cover)) == pytest.approx(cover)
    assert level_of(0) == 0
    assert cover_of(np.array([-1e9, -0.01, 9.3, 1e9])).tolist() == [0, 0, 1, 1]


def test_undisturbed_growth_follows_the_gompertz_curve(truth):
    p = replace(parameters(truth, 1), reef_noise=np.zeros((1, 1)), site_noise=np.zeros((1, 1)))
    level, rng = np.array([[0.0, 6.0]]), np.random.default_rng(1)
    for _ in range(7):
        level, _, hit = one_year(p, np.array([0, 0]), level, 0, np.zeros((1, 1)), rng)
    capacity = level_of(0.55)
    assert level[0] == pytest.approx(capacity + (np.array([0, 6]) - capacity) * np.exp(-0.15 * 7))
    assert not hit.any()


def test_losses_are_compound_poisson_and_shared_by_a_reef(truth):
    n, rate = 100_000, 0.7
    p = replace(parameters(truth, n, reefs=2), growth=np.zeros((n, 2)))
    rng, reef = np.random.default_rng(1), np.array([0, 0, 1])
    level, _, hit = one_year(p, reef, np.full((n, 3), 3.0), 0, np.full((n, 2), rate), rng)
    means, shares = np.array([0.88, 0.5]), np.array([0.7, 0.3])
    s = np.exp(-rate * (1 - shares @ means))
    s2 = np.exp(-rate * (1 - shares @ (means**2 + means * (1 - means) / 16)))
    shared, own = 9 * (s2 - s**2) + 0.08**2, 9 * 0.3**2 * (s - s2) + 0.06**2
    expected = shared * (reef[:, None] == reef) + own * np.eye(3)
    assert hit.mean() == pytest.approx(1 - np.exp(-rate), abs=0.005)
    assert level.mean() == pytest.approx(3 * s, abs=0.01)
    np.testing.assert_allclose(np.cov(level.T), expected, atol=0.015)


@pytest.fixture(scope="module")
def many_reefs(simulate):
    return simulate(reefs=500, years=13, seed=2, spread=0)


@pytest.mark.parametrize("gap", [1, 2, 3])
def test_at_the_true_parameters_the_filter_is_calibrated(truth, many_reefs, gap):
    seen = many_reefs[many_reefs["year"] % gap == 2000 % gap]
    grid = Grid.from_surveys(Surveys(seen))
    yearly = many_reefs.groupby(["year", "reef"])[["heat", "hit"]].first()
    heat = Covariates(["heat"], yearly["heat"].to_numpy().reshape(13, 500, 1))
    record = make_record(grid, ["all"] * 500, heat)
    p = parameters(truth, 1, reefs=500, years=13)
    p = replace(p, overshoot=np.full((1, record.censored.sum()), 0.1))

    standardised = []
    for visits in run_filter(record, p, initial_state(record, p)):
        weight = np.exp(visits.log_probability)[..., visits.of_site]
        standardised.append((weight * visits.lone_surprise**2 / visits.lone_variance).sum(axis=0))
    assert np.mean(standardised) == pytest.approx(1, abs=0.1)

    table = history.disturbance_table(record, p)
    hit = yearly["hit"].unstack().to_numpy()[table["year"] - 2000, table["reef"]]
    table = table.assign(
        hit=hit, any=lambda t: t.groupby(["reef", "next_survey"])["hit"].transform("any")
    )
    # Over longer gaps the filter is known to understate faint losses (docs/disturbance.md).
    for said, happened in (("between_surveys", "any"), ("probability", "hit")):
        bins = table.groupby(np.digitize(table[said], [0.1, 0.5]))[[said, happened]].mean()
        np.testing.assert_allclose(bins[said], bins[happened], atol=0.05 if gap == 1 else 0.1)


def test_forecasts_at_the_true_parameters_are_calibrated(truth, many_reefs):
    seen = many_reefs[many_reefs["year"].isin(range(2000, 2010, 2))]
    heat = many_reefs.groupby(["year", "reef"])["heat"].first().to_numpy().reshape(13, 500, 1)
    record = make_record(
        Grid.from_surveys(Surveys(seen)), ["all"] * 500, Covariates(["heat"], heat[:9])
    )
    p = parameters(truth, 100, reefs=500, years=9)
    p = replace(p, overshoot=np.full((100, record.censored.sum()), 0.1))
    state, rng = initial_state(record, p), np.random.default_rng(1)
    list(run_filter(record, p, state))
    paths = run_forward(record, p, state, lambda _: rng.normal(size=(100, 500, 1)), rng)
    for year, level in islice(paths, 1, 5):
        cover = many_reefs.loc[many_reefs["year"] == 2000 + year, "cover"].to_numpy()
        rank = (cover_of(rng.normal(level, p.survey_sd(level))) < cover).sum(axis=0)
        shares = np.histogram(rank, [0, 5, 25, 76, 96, 101])[0] / len(rank)
        np.testing.assert_allclose(shares, np.array([5, 20, 51, 20, 5]) / 101, atol=0.045)


@pytest.mark.parametrize("gap", [2, 4])
def test_the_past_at_the_true_parameters_is_calibrated(truth, many_reefs, gap):
    world = many_reefs[many_reefs["reef"] < "R300"]
    # A tenth of the later surveys are missed, so that a reef's sites differ in their years.
    kept = (np.random.default_rng(0).random(len(world)) > 0.1) | world["year"].isin([2000, 2012])
    seen = world[(world["year"] % gap == 0) & kept]
    heat = world.groupby(["year", "reef"])["heat"].first().to_numpy().reshape(13, 300, 1)
    record = make_record(
        Grid.from_surveys(Surveys(seen)), ["all"] * 300, Covariates(["heat"], heat)
    )
    p = parameters(truth, 150, reefs=300, years=13)
    p = replace(p, overshoot=np.full((150, record.censored.sum()), 0.1))
    state, rng = initial_state(record, p), np.random.default_rng(1)
    list(run_filter(record, p, state))
    _, last = next(run_forward(record, p, state, None, rng))
    levels = np.concatenate([drawn for *_, drawn in past_levels(record, p, last, rng)], axis=2)
    np.testing.assert_allclose(levels[:, -1], last, atol=1e-6)

    def on_grid(column):
        return world.pivot(index="year", columns=["reef", "site"], values=column).to_numpy()

    def by_reef(cover):
        return cover.reshape(*cover.shape[:-1], 300, 3).mean(axis=-1)

    def held(draws, value):
        lower, upper = np.quantile(draws, [0.05, 0.95], axis=0, method="weibull")
        return (lower <= value) & (value <= upper)

    cover, true = cover_of(levels), on_grid("true_cover")
    reef_held = held(by_reef(cover), by_reef(true))
    found = {
        "imputed": held(
            cover_of(rng.normal(levels, 0.1 * np.exp(0.2 * (3 - levels)))), on_grid("cover")
        )[~record.surveyed],
        "sites": held(cover, true),
        "reefs": reef_held,
        "reefs when surveyed": reef_held[::gap],
        "reefs at the end": reef_held[-1],
        "yearly changes": held(np.diff(by_reef(cover), axis=1), np.diff(by_reef(true), axis=0)),
    }
    shares = {name: hits.mean() for name, hits in found.items()}
    assert shares == pytest.approx(dict.fromkeys(shares, 0.9), abs=0.04)
