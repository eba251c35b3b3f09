import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reefstan as rs
from reefstan._util.inference_data import draws_of
from reefstan.cover.bleaching import ode
from reefstan.cover.bleaching.stan_data import POOLINGS

QUIET = {"progress": False, "warn": False}


def largest_gap(first, second, names):
    """Between two fits' posterior means, in Monte Carlo standard errors."""
    a, b = (fit.summary().set_index("parameter") for fit in (first, second))
    error = np.hypot(a["sd"] / np.sqrt(a["ess_bulk"]), b["sd"] / np.sqrt(b["ess_bulk"]))
    gaps = (a["mean"] - b["mean"]).abs() / error
    return gaps[gaps.index.str.startswith(names)].max()


def test_draws_are_labelled_and_arviz_reads_them(pooled_fits, bleaching_train):
    import arviz as az

    fit, frame = pooled_fits["partial"], bleaching_train.frame
    rate = fit.idata["posterior"]["reef_rate"].sel(reef="Simulated reef 2", rate="growth")
    assert rate.shape == (2, 250)
    for name in ("reef", "site", "year"):
        assert fit.idata["log_likelihood"][name].to_numpy().tolist() == frame[name].tolist()
    assert "observation_sd" in az.summary(fit.idata, var_names=["observation_sd"]).index
    theirs = az.loo(fit.idata)
    elpd = theirs.elpd_loo if hasattr(theirs, "elpd_loo") else theirs.elpd
    assert fit.loo().elpd == pytest.approx(elpd, abs=0.5)


@pytest.mark.parametrize("pooling", ["partial", "none", "complete"])
def test_log_likelihoods_follow_from_the_labelled_draws(pooled_fits, pooling):
    fit = pooled_fits[pooling]
    grid = fit.grid
    cover = fit.cover_draws(grid.years)[:, grid.survey_year, grid.survey_site]
    sd = fit.observation_sd_draws()[:, grid.survey_site]
    expected = stats.norm.logpdf(grid.survey_cover, cover, sd)
    assert draws_of(fit.idata, "cover", "log_likelihood") == pytest.approx(expected, abs=0.1)
    assert 0 < fit.solver_error <= 0.001


def test_simulated_rates_are_recovered(pooled_fits, bleaching_truth):
    fit, truth = pooled_fits["partial"], bleaching_truth.truth
    rates = truth[list(rs.RATES)].to_numpy()
    lower, upper = np.quantile(fit.rate_draws(), [0.025, 0.975], axis=0)
    assert np.mean((lower < rates) & (rates < upper)) > 0.8
    assert draws_of(fit.idata, "observation_sd").mean() == pytest.approx(0.03, rel=0.25)
    fitted = fit.trajectories().merge(bleaching_truth.surveys.table)
    assert np.sqrt(np.mean((fitted["median"] - fitted["true_cover"]) ** 2)) < 0.02


def test_precise_surveys_recover_rates_far_from_the_prior():
    rates, years = np.array([0.9, 0.4, 0.5, 0.8]), np.arange(2000, 2015)
    cover = ode.adaptive_trajectories(rates, np.array(0.15), 14)
    noisy = np.random.default_rng(0).normal(cover, 0.001, (6, 15))
    frame = pd.DataFrame({"site": np.repeat(range(6), 15), "year": np.tile(years, 6)})
    surveys = rs.Surveys(frame.assign(reef="A", cover=noisy.ravel()), simulated=True)
    fit = rs.fit(surveys, pooling="complete", chains=1, warmup=300, draws=300, **QUIET)
    draws = fit.rate_draws("population")[:, 0]
    assert (np.abs(draws.mean(axis=0) - rates) < 3.5 * draws.std(axis=0)).all()
    assert draws[:, 0].std() < 0.15


@pytest.mark.parametrize("pooling", ["partial_centered", "partial_noncentered"])
def test_the_three_partial_programs_share_a_posterior(pooling):
    # SDs kept from zero remove the funnel, so that the centred program is a fair witness.
    spread = rs.Prior.normal(0.15, 0.04, low=0.05)
    surveys = rs.simulate(reefs=2, sites=2, years=(2001, 2005), observation_sd=0.08).surveys
    options = {"priors": {"reef_sd": spread, "site_sd": spread}, "solver_steps": 2, **QUIET}
    fits = [
        rs.fit(surveys, pooling=name, chains=2, warmup=200, draws=500, **options)
        for name in (pooling, "partial")
    ]
    assert largest_gap(*fits, ("population", "reef", "site", "observation", "initial")) < 4.5


@pytest.mark.parametrize("pooling", POOLINGS)
def test_cmdstan_finds_the_same_posterior(cmdstan, bleaching_train, pooling):
    spread = rs.Prior.normal(0.15, 0.04, low=0.05)
    options = {"priors": {"reef_sd": spread, "site_sd": spread}, "solver_steps": 2, **QUIET}
    surveys = bleaching_train.select(reefs=bleaching_train.reefs[:2])
    theirs, ours = (
        rs.fit(surveys, pooling=pooling, chains=2, warmup=200, draws=400, engine=name, **options)
        for name in (cmdstan, "stanli")
    )
    assert (theirs.engine, ours.engine) == ("cmdstan", "stanli")
    assert largest_gap(theirs, ours, ("population", "reef", "site", "observation")) < 4.5
    assert theirs.loo().elpd == pytest.approx(ours.loo().elpd, abs=2)


def test_the_seed_decides_the_draws_and_the_cores_do_not(brief_fit, bleaching_train):
    first, again, other = (
        draws_of(brief_fit(bleaching_train, chains=2, **options).idata, "site_rate")
        for options in ({"seed": 3, "cores": 1}, {"seed": 3, "cores": 2}, {"seed": 4})
    )
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_a_solver_that_errs_is_given_more_steps(brief_fit, bleaching_train):
    fast = {name: rs.Prior.flat(6, 8) for name in ("growth", "bleaching", "recovery")}
    with pytest.warns(rs.ReefstanWarning, match="Fitting again with solver_steps="):
        fit = brief_fit(bleaching_train, pooling="complete", priors=fast)
    assert fit.options.solver_steps > 1
    assert fit.solver_error <= 0.001
    kept = brief_fit(bleaching_train, pooling="complete", priors=fast, refine_solver=False)
    assert kept.options.solver_steps == 1
    assert "The solver errs" in kept.diagnose(warn=False).problems[-1]


def test_a_loose_adaptive_solver_is_reported(brief_fit, bleaching_train):
    fit = brief_fit(bleaching_train, pooling="complete", solver="bdf", solver_tolerance=0.01)
    with pytest.warns(rs.DiagnosticWarning, match="The solver errs by up to"):
        assert not fit.diagnose().ok


def test_a_short_fit_warns_and_shows_progress(bleaching_train, capsys):
    with pytest.warns(rs.DiagnosticWarning, match="more draws"):
        rs.fit(bleaching_train, pooling="complete", chains=2, warmup=20, draws=20)
    shown = capsys.readouterr()
    assert "100%" in shown.err
    assert shown.out == ""


def test_forgetting_weights_are_those_of_the_thesis(brief_fit, bleaching_train):
    fit = brief_fit(bleaching_train, pooling="complete", forgetting=0.9)
    by_year = dict(zip(bleaching_train.frame["year"], fit.weights, strict=True))
    assert [by_year[year] for year in (2008, 2007, 2001)] == pytest.approx(
        [1, 0.9, 0.478], abs=5e-4
    )


def test_an_observation_sd_per_site_is_labelled_by_site(brief_fit, bleaching_train):
    fit = brief_fit(bleaching_train, observation_sd="site")
    assert fit.idata["posterior"]["observation_sd"].dims == ("chain", "draw", "site")
    assert np.ptp(fit.observation_sd_draws()[0]) > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pooling": "partial_centred"}, "Did you mean 'partial_centered'"),
        ({"model": "bleeching"}, "Did you mean 'bleaching'"),
        ({"priors": "studentt"}, "Did you mean 'student_t'"),
        ({"priors": {"grwoth": rs.Prior(4, 1, 1)}}, "Did you mean 'growth'"),
        ({"priors": {"growth": 1.5}}, "df, location and scale"),
        ({"chain": 2}, "Did you mean 'chains'"),
        ({"forgetting": 0}, "above 0 and at most 1"),
        ({"weights": [1, 2]}, "one for each row"),
        ({"weights": [-1.0]}, "zero or more"),
        ({"seed": -1}, "seed must be from 0"),
        ({"draws": 100.5}, "whole number"),
        ({"target_accept": 95}, "between 0 and 1"),
        ({"engine": "pystan"}, "'cmdstan', 'stanli'"),
    ],
)
def test_bad_options_name_the_remedy(bleaching_train, options, message):
    with pytest.raises(rs.DataError, match=message):
        rs.fit(bleaching_train, **options)


def test_a_dataframe_is_sent_to_the_reader(bleaching_train):
    with pytest.raises(rs.DataError, match="read_surveys"):
        rs.fit(bleaching_train.frame)


def test_a_moved_file_gives_the_same_answers_in_a_new_process(pooled_fits, tmp_path):
    fit = pooled_fits["partial"]
    moved = fit.save(tmp_path / "fit.nc").rename(tmp_path / "récif moved.nc")
    script = (
        "import pickle, sys, reefstan as rs; fit = rs.load(sys.argv[1]); "
        "answers = [fit.summary(), fit.loo().pointwise, fit.forecast([2010]).summary()]; "
        "sys.stdout.buffer.write(pickle.dumps(answers))"
    )
    run = subprocess.run([sys.executable, "-c", script, moved], capture_output=True, check=True)
    answers = [fit.summary(), fit.loo().pointwise, fit.forecast([2010]).summary()]
    for found, expected in zip(pickle.loads(run.stdout), answers, strict=True):
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
    loaded = rs.load(moved)
    assert (loaded.options, loaded.sampling) == (fit.options, fit.sampling)
    assert (loaded.engine, loaded.versions, loaded.simulated) == ("stanli", fit.versions, True)
    assert loaded.diagnose(warn=False) == fit.diagnose(warn=False)
    pd.testing.assert_frame_equal(loaded.surveys.table, fit.surveys.table)


def test_a_fit_of_format_version_1_still_opens():
    fit = rs.load(Path(__file__).parent / "simulated_bleaching_format_1.nc")
    assert (fit.pooling, fit.seed, len(fit.surveys), fit.simulated) == ("partial", 1, 8, True)
    assert fit.priors.growth == rs.Prior.normal(1.5, 0.5)
    assert fit.summary()["mean"][0] == pytest.approx(1.41835111)
    assert fit.loo().elpd == pytest.approx(9.93, abs=0.05)
    assert fit.forecast([2006]).summary()["median"][0] == pytest.approx(0.443, abs=0.02)
