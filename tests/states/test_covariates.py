import numpy as np
import pytest
from scipy import special, stats

from reefstan import DataError, engines, states
from reefstan.states.covariates import PROGRAM
from reefstan.states.design import make_design, stan_data

PRIORS = states.CovariatePriors(concentration=1.5, favour_sd=0.7, effect_sd=0.4, region_sd=0.9)


def numpy_density(moves, design, values):
    """The log posterior from the equations, with the Jacobians of Stan's transforms."""

    def matrix(off_diagonal):
        by_source = np.zeros((6, 6))
        by_source[~np.eye(6, dtype=bool)] = off_diagonal
        return by_source.T

    effects = [values["region_sd"][0] * matrix(z) for z in values["region_z"]]
    for favour, sd, z in zip(
        values["favour"], values["effect_sd"], values["effect_z"], strict=True
    ):
        effects.append(favour * states.scenario_effects() + sd * matrix(z))
    total = 0
    for x, pair in zip(design.predictors(moves), moves.pairs.to_dict("records"), strict=True):
        i, j = "ABCDEF".index(pair["to"]), "ABCDEF".index(pair["from"])
        total += special.log_softmax(
            np.log(values["baseline"][j]) + np.tensordot(x, effects, 1)[:, j]
        )[i]
    total += sum(stats.dirichlet.logpdf(column, [1.5] * 6) for column in values["baseline"])
    for name, sd in {
        "favour": 0.7,
        "effect_sd": 0.4,
        "region_sd": 0.9,
        "effect_z": 1,
        "region_z": 1,
    }.items():
        total += stats.norm.logpdf(values[name], scale=sd).sum()
    return total + sum(
        np.log(values[name]).sum() for name in ("baseline", "effect_sd", "region_sd")
    )


@pytest.mark.parametrize(
    ("covariates", "region"), [(["heat", "year"], None), (["heat"], False), ([], None)]
)
def test_log_density(surveys_of, engine, covariates, region):
    # C is never a source, so one of the program's groups of pairs is empty.
    surveys = surveys_of(
        {"x": "AABDFEA", "y": "DDABBAC"}, heat=np.sin(range(14)), region=list("n" * 7 + "s" * 7)
    )
    moves, design = make_design(states.count_transitions(surveys), covariates, region, "first")
    data, _ = stan_data(moves, design, PRIORS)
    rng, differences = np.random.default_rng(1), []
    for _ in range(3):
        values = {
            "baseline": rng.dirichlet([3] * 6, 6),
            "favour": rng.normal(size=data["K"]),
            "effect_sd": rng.uniform(0.2, 1, data["K"]),
            "region_sd": rng.uniform(0.2, 1, min(data["R"], 1)),
            "effect_z": rng.normal(size=(data["K"], 30)),
            "region_z": rng.normal(size=(data["R"], 30)),
        }
        stan, _ = engines.log_density(PROGRAM, data, values, engine=engine)
        differences.append(stan - numpy_density(moves, design, values))
    assert np.ptp(differences) < 1e-4


def test_recovers_the_simulated_effect_and_beats_the_plain_model(heat_fit):
    favour = heat_fit.summary().query("parameter == 'favour'").set_index("covariate")
    truth = -0.5 * heat_fit.design.terms[0].scale
    assert favour.loc["heat", "lower_95"] < truth < favour.loc["heat", "upper_95"] < -0.5
    assert abs(favour.loc["depth", "mean"]) < 0.3
    ranking = states.compare(heat_fit).set_index("model")
    assert ranking.loc["plain", "elpd_diff"] < -3 * ranking.loc["plain", "diff_se"]
    effects = heat_fit.effect_table().set_index(["covariate", "from", "to"])["mean"]
    assert effects["heat", "A", "D"] < 0 < effects["heat", "D", "A"]


@pytest.mark.parametrize("pair", [0, 57, 299])
def test_at_gives_the_probabilities_that_stan_scored(heat_fit, pair):
    moves = heat_fit.transitions
    row, move = moves.covariates.iloc[moves.starts[pair]], moves.pairs.iloc[pair]
    dynamics = heat_fit.at({"heat": row["heat"], "depth": row["depth"]}, region=row["region"])
    found = dynamics.matrices[:, "ABCDEF".index(move["to"]), "ABCDEF".index(move["from"])]
    np.testing.assert_allclose(np.log(found), heat_fit.idata["log_likelihood"]["move"][0, :, pair])


def test_covariates_come_from_the_chosen_year_and_gaps_in_them_drop_pairs(surveys_of):
    moves = states.count_transitions(surveys_of({"x": "ABDEF"}, heat=[1, 2, np.nan, 4, 8]))
    for timing, sources, heat in (("first", "ABE", [1, 2, 4]), ("second", "ADE", [2, 4, 8])):
        kept, design = make_design(moves, ["heat"], None, timing)
        assert "".join(kept.pairs["from"]) == sources
        np.testing.assert_allclose(design.predictors(kept)[:, 0], stats.zscore(heat, ddof=1))


def test_categories_are_set_against_the_commonest(surveys_of):
    moves = states.count_transitions(surveys_of({"x": "AAAAA"}, zone=list("bbacc")))
    _, design = make_design(moves, ["zone"], None, "first")
    assert [term.name for term in design.terms] == ["zone: a", "zone: c"]
    assert list(design.encode({"zone": "c"}) - design.encode({"zone": "b"})) == [0, 1]
    with pytest.raises(DataError, match="zone must be one of"):
        design.encode({"zone": "d"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no covariates and no regions"),
        ({"covariates": "heet"}, "Did you mean 'heat'"),
        ({"covariates": "heat"}, "same for every pair"),
        ({"region": "reef"}, "region=False"),
    ],
)
def test_unusable_designs(surveys_of, options, message):
    with pytest.raises(DataError, match=message):
        states.fit_covariates(surveys_of({"x": "ABA"}, heat=1.0), **options)


def test_fits_of_different_pairs_are_not_compared(heat_fit, heated):
    fewer = states.fit(heated.select(years=(2000, 2005)), draws=5)
    with pytest.raises(DataError, match="different transitions"):
        states.compare({"all": heat_fit, "fewer": fewer})
