from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import reefstan
from reefstan import cores
from reefstan._util.inference_data import draws_of, groups
from reefstan.cores import fitting
from reefstan.errors import DataError, ReefstanWarning


def one_sample(depth, name):
    return cores.Core(frame=pd.DataFrame({"depth": [depth], "class": [name]}))


@pytest.fixture
def uninformed(steady, quick_fit):
    """Fits in which, with one layer of time, no values take the reef up to the only sample."""

    def uninformed(**options):
        with pytest.warns(ReefstanWarning, match="cannot grow 1 of the 1 labels"):
            return quick_fit(one_sample(1, "sediment"), replace(steady, t_end_yr=50), **options)

    return uninformed


def test_fixed_proposals_take_the_papers_steps(uninformed):
    fit = uninformed(free="epsilon", proposal="fixed", rungs=1, draws=500, thin=1)
    assert np.diff(fit.idata["posterior"]["epsilon"]).std() == pytest.approx(0.0015, rel=0.1)


def test_without_information_the_draws_follow_the_ordered_prior(uninformed):
    priors = cores.Priors(flow=(0, 1), no_lower_limit=0.3)
    fit = uninformed(free="flow", priors=priors, rungs=1, warmup=2000, draws=600, thin=100)
    x = np.column_stack([draws_of(fit.idata, name) for name in fit.free])
    assert (np.diff(x) >= 0).all()
    no_limit = x[:, 1] == 0
    assert no_limit.mean() == pytest.approx(0.3, abs=0.07)
    # Each threshold is on average halfway from the last to the top. A flat prior gives fifths.
    np.testing.assert_allclose(x[~no_limit].mean(axis=0), [1 / 2, 3 / 4, 7 / 8, 15 / 16], atol=0.04)


def test_the_posterior_matches_quadrature_and_holds_the_truth(setup, quick_fit):
    core, priors = cores.simulate(setup).core(axis="age"), cores.Priors(epsilon=(0.06, 0.1))
    grid = np.linspace(0.06, 0.1, 401)
    heights = [cores.log_likelihood(core, setup.with_parameters({"epsilon": e})) for e in grid]
    weights = np.exp(heights - np.max(heights))
    mean = np.average(grid, weights=weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
    row = quick_fit(core, setup, free="epsilon", priors=priors, draws=400).summary(width=0.95)
    assert row["mean"][0] == pytest.approx(mean, abs=0.2 * sd)
    assert row["sd"][0] == pytest.approx(sd, rel=0.2)
    assert row["lower"][0] < 0.08 < row["upper"][0]


def test_the_papers_time_structure_gives_its_true_rates(real_data, quick_fit):
    truth = cores.read_setup(real_data / "cores" / "reference" / "case_1.json")
    core = cores.read_core(real_data / "cores" / "synthdata_t_vec_08_1.txt")
    blind = replace(truth, epsilon=None, alpha_s=None)
    table = quick_fit(core, blind, free=["epsilon", "alpha_s"], draws=400).summary(width=0.95)
    assert (table["lower"] < [0.08, -0.03]).all()
    assert (table["upper"] > [0.08, -0.03]).all()
    assert (table["sd"] < 0.01).all()


def test_with_every_parameter_free_the_core_is_still_matched(example, quick_fit):
    fit = quick_fit(example.core, example.setup, warmup=3000, runs=1)
    scores = fit.misclassification().set_index("method")["percent"]
    assert len(fit.free) == 27
    assert scores["retained draws"] < scores["commonest class"] / 3


def test_outputs_agree_with_simulating_each_draw(fit):
    values = np.column_stack([draws_of(fit.idata, name) for name in fit.free])
    setups = [fit.setup.with_parameters(dict(zip(fit.free, row, strict=True))) for row in values]
    reefs = [cores.simulate(setup) for setup in setups]
    assert fit.ages([12.0])["median"][0] == pytest.approx(np.median([r.ages(12) for r in reefs]))

    drilled = [fit.core.frame.merge(r.core().frame, on="depth", how="left") for r in reefs]
    percent = [100 * (both["class_x"] != both["class_y"]).mean() for both in drilled]
    scores = fit.misclassification().set_index("method")["percent"]
    assert scores["retained draws"] == pytest.approx(np.mean(percent))
    by_run = [run.mean() for run in np.split(np.array(percent), fit.sampling.runs)]
    assert len(by_run) > 1
    assert fit.misclassification_by_run().tolist() == pytest.approx(by_run)
    commonest = fit.core.frame["class"].value_counts(normalize=True).max()
    assert scores["commonest class"] == pytest.approx(100 * (1 - commonest))

    likelihoods = [cores.log_likelihood(fit.core, setup, dates=fit.dates) for setup in setups]
    np.testing.assert_allclose(draws_of(fit.idata, "log_lik", "log_likelihood").sum(1), likelihoods)
    best = cores.log_likelihood(fit.core, fit.best_setup(), dates=fit.dates)
    assert best == pytest.approx(max(likelihoods))
    np.testing.assert_allclose(fit.class_probabilities().iloc[:, 2:].sum(axis=1), 1)


def test_dates_pin_the_ages(fit):
    depths = fit.dates.frame["depth"]
    np.testing.assert_allclose(
        fit.ages(depths)["median"], cores.simulate(fit.setup).ages(depths), atol=100
    )


def test_tolerance_bands_open_only_for_free_thresholds(fit):
    curves = fit.tolerances().set_index(["variable", "assemblage"]).sort_index()
    fixed, free = curves.loc[("flow", "shallow")], curves.loc[("flow", "moderate_deep")]
    expected = np.interp(fixed["value"], [0.055, 0.082, 0.259, 0.288], [0, 1, 1, 0])
    np.testing.assert_allclose(fixed[["lower", "upper"]].T, [expected] * 2, atol=1e-12)
    assert (free["upper"] - free["lower"]).max() > 0.1


def test_held_out_intervals_are_never_fitted(example, quick_fit, monkeypatch):
    trained, fit = [], fitting.fit

    def spy(core, setup, **options):
        trained.append(set(core.frame["depth"]))
        return fit(core, setup, **options)

    monkeypatch.setattr(fitting, "fit", spy)
    short = {"runs": 1, "rungs": 1, "warmup": 100, "draws": 20, "thin": 2, "progress": False}
    table = cores.cross_validate(
        example.core, example.setup, folds=3, interval=2, free="epsilon", seed=1, **short
    ).set_index("method")
    left_out = [set(example.core.frame["depth"]) - seen for seen in trained]
    assert sum(map(len, left_out)) == len(set.union(*left_out)) == len(example.core)
    assert {30.0, 28.2, 24.0} <= left_out[0] - {28.0}
    assert (table["samples"] == len(example.core)).all()
    assert table["percent"]["retained draws"] < table["percent"]["commonest class"]
    assert 0 < table["percent"]["nearest fitted sample"] < 20


def test_a_saved_fit_comes_back_whole(fit, tmp_path):
    again = reefstan.load(fit.save(tmp_path / "fit.nc"))
    assert (again.setup, again.priors, again.sampling) == (fit.setup, fit.priors, fit.sampling)
    assert again.simulated
    assert groups(again.idata).keys() == groups(fit.idata).keys()
    for table in ("summary", "class_probabilities"):
        pd.testing.assert_frame_equal(getattr(again, table)(), getattr(fit, table)())
    pd.testing.assert_frame_equal(again.dates.frame, fit.dates.frame)


def test_a_fit_saved_in_format_1_still_opens():
    fit = reefstan.load(Path(__file__).with_name("simulated_fit_format_1.nc"))
    assert (fit.free, fit.simulated, len(fit.dates)) == (("epsilon", "alpha_s"), True, 5)
    stored = draws_of(fit.idata, "total_log_likelihood", "sample_stats").max()
    assert cores.log_likelihood(fit.core, fit.best_setup(), dates=fit.dates) == pytest.approx(
        stored
    )


def test_a_checkpoint_lengthens_a_fit_that_had_no_seed(example, quick_fit, tmp_path):
    options = {"free": "epsilon", "seed": None, "checkpoint": tmp_path / "fit.npz"}
    first, longer = (quick_fit(*example[:2], draws=draws, **options) for draws in (20, 30))
    assert longer.idata["posterior"]["epsilon"][:, :20].equals(first.idata["posterior"]["epsilon"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": "epsilom"}, "Did you mean 'epsilon'"),
        ({"free": []}, "No parameter is free"),
        ({"free": "flow_deep_1"}, "flow_deep_1 is free, but .* leave no room"),
        ({"mislabelling": 0}, "mislabelling above 0"),
        ({"chains": 2}, "no option 'chains'"),
    ],
)
def test_bad_options_are_named(example, options, message):
    with pytest.raises(DataError, match=message):
        cores.fit(example.core, example.setup, **options)
