"""Each experiment on the bleaching model, end to end on a tiny simulated data set."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan import analysis
from reefstan.analysis.folder import Analysis

REPOSITORY = Path(__file__).parents[2]
SAMPLING = "[sampling]\nchains = 1\nwarmup = 40\ndraws = 60\nmax_depth = 6\n"
DATA = '[data]\nfile = "surveys.csv"\n[selection]\nyears = [2001, 2006]\n'
PARTIAL = '[models.partial]\npooling = "partial_noncentered"\nsolver_steps = 2\n'
NONE = '[models.none]\npooling = "none"\nsolver_steps = 2\n'
RATES = "Reef,YearStart,YearEnd," + ",".join(
    greek + end for end in ("", "_lo", "_hi") for greek in ("alpha", "beta", "gamma", "mu")
)


@pytest.fixture(scope="module")
def simulation():
    return rs.cover.simulate(reefs=2, sites=2, years=(2001, 2008), site_sd=0, observation_sd=0.02)


@pytest.fixture(scope="module")
def run(tmp_path_factory, simulation):
    """Runs share one folder, and so their identical fits."""
    folder = tmp_path_factory.mktemp("study")
    simulation.surveys.to_csv(folder / "surveys.csv")
    rates = ",".join(map(str, simulation.truth.iloc[0][list(rs.cover.RATES)]))
    (folder / "rates.csv").write_text(f"{RATES}\nFirst,2001,2008,{rates},0,0,0,0,9,9,9,9\n")

    def run(experiment, settings):
        head = f'experiment = "{experiment}"\nseed = 1\n'
        (folder / "analysis.toml").write_text(head + SAMPLING + settings)
        return analysis.run(folder, cores=1, progress=False)

    return run


def test_pooling(run):
    results = run(
        "pooling",
        f"{DATA}{PARTIAL}published = {{ elpd = 12.5 }}\n{NONE}"
        '[variants.one]\npooling = "complete"\n[loo]\nrefits = 1\n',
    )
    loo = results.tables["loo"].set_index("model")
    assert loo["published_elpd"]["partial"] == 12.5
    assert np.isnan(loo["published_elpd"]["none"])
    assert loo["looic"].to_numpy() == pytest.approx(-2 * loo["elpd"].to_numpy())
    assert list(results.tables["variants"]["model"]) == ["one"]
    assert any(name.startswith("none, survey") for name in results.computed)
    assert (results.folder / "funnel.png").exists()
    assert pd.read_csv(results.folder / "loo.csv")["simulated"].all()


def test_forecast_scores_only_later_years_beside_persistence(run, simulation):
    forgetting = '[models.recent]\npooling = "complete"\nforgetting = 0.5\n'
    tables = run("forecast", f"{DATA}{PARTIAL}{forgetting}[forecast]\nyears = [2007, 2008]").tables
    scores = tables["scores"].set_index("model")
    cover = simulation.surveys.frame.pivot(index="year", columns=["reef", "site"], values="cover")
    change = (cover.loc[2007:] - cover.loc[2006]).abs().to_numpy()
    assert scores["mae"]["persistence"] == pytest.approx(change.mean())
    assert list(scores["n"]) == [8, 8, 8]
    assert list(tables["weights"]["forgetting_0.5"][:3]) == [1, 0.5, 0.25]


def test_sparse_scores_what_it_removed(run, simulation):
    designs = "[designs.sites]\nsites = [2, 1]\nreefs = [1, 1]\n[designs.gaps]\nremove = 0.25\n"
    tables = run("sparse", DATA + PARTIAL + designs).tables
    assert list(tables["loo"]["surveys"]) == [18, 18]
    removed = tables["removed"]
    assert list(removed["model"]) == ["partial", "other sites", "partial", "interpolation"]
    assert list(removed["n"]) == [6] * 4
    frame = simulation.surveys.select(years=(2001, 2006)).frame
    between_sites = frame.groupby(["reef", "year"])["cover"].agg(np.ptp).groupby("reef").mean()
    assert np.isclose(removed["mae"][1], between_sites).any()
    assert removed["mae"][2] < 0.04  # twice the observation SD


def test_priors_show_how_far_the_posterior_moves(run):
    other = PARTIAL.replace(".partial]", ".noisy]")
    other += "priors.observation_sd = { df = 4, location = 0, scale = 1, low = 0.5, high = 1 }\n"
    tables = run("priors", f"{DATA}{PARTIAL}{other}[prior_predictive]\ndraws = 100").tables
    outside = tables["prior_predictive"].set_index("model")["surveys_outside_0_1"]
    assert outside["noisy"] > 0.4 > outside["partial"]
    shift = tables["posterior"].set_index(["quantity", "model"])["shift"]["observation_sd"]
    assert shift["partial"] == 0
    assert shift["noisy"] > 10


def test_least_squares_comes_close_to_the_curve_of_the_true_rates(run):
    settings = (
        f"{DATA}{PARTIAL.replace('models.partial', 'model')}[least_squares]\nstarts = 1\n"
        '[published]\nfile = "rates.csv"\nrename = { First = "Simulated reef 1" }\n'
    )
    tables = run("least-squares", settings).tables
    assert list(tables["rates"]["method"].unique()) == [
        *("posterior", "least squares", "published least squares")
    ]
    curves = tables["curves"].iloc[0]
    assert curves["last_year"] == 2008
    assert curves["rmse"] <= curves["published_rmse"]
    assert 0 < curves["curve_gap_rms"] < 0.03


def test_calibration(run):
    results = run("calibration", "[design]\nreefs = 1\nsites = 1\nyears = 3\nreplicates = 2")
    assert results.computed == ("replicate 1", "replicate 2")
    assert len(results.tables["ranks"]) == 20
    assert results.tables["ranks"]["mean_rank"].between(0, 1).all()


@pytest.mark.parametrize(
    ("experiment", "settings", "message"),
    [
        (
            "pooling",
            DATA + '[model.a]\npooling = "none"',
            "'model' is there. Did you mean 'models'",
        ),
        ("pooling", DATA + '[models.a]\npoling = "none"', "Did you mean 'pooling'"),
        (
            "pooling",
            DATA + "[models.a]\nforgetting = 9",
            r"\[models.a\] cannot be used. forgetting",
        ),
        ("pooling", DATA + '[models.a]\npriors = "studentt"', "Did you mean 'student_t'"),
        ("pooling", DATA + "sites = 2\n" + NONE, "only applies with 'choose'"),
        ("priors", DATA + NONE, "must be a partial pooling"),
        ("forecast", DATA + NONE + "[forecast]\nyears = [2006, 2008]", "the fit runs to 2006"),
        ("sparse", DATA + NONE, "'designs' is missing"),
        ("sparse", DATA + NONE + "[designs.a]\nsites = [1]", "Give either remove"),
        ("sparse", DATA + NONE + "[designs.a]\nremov = 0.2", "Did you mean 'remove'"),
    ],
)
def test_mistakes_are_named(run, experiment, settings, message):
    with pytest.raises(rs.DataError, match=message):
        run(experiment, settings)


class ReadyToFit(Exception):
    pass


@pytest.fixture
def stop_before_fitting(monkeypatch):
    def check(self):
        self.settings.check()
        raise ReadyToFit

    monkeypatch.setattr(Analysis, "check", check)


@pytest.mark.parametrize(
    "name", ["priors", "pooling", "sparse", "forecast", "least-squares", "calibration"]
)
def test_the_published_analyses_have_valid_settings(name, real_data, stop_before_fitting):
    with pytest.raises(ReadyToFit):
        analysis.run(REPOSITORY / "analyses" / name, data=real_data)


def test_a_new_analysis_has_valid_settings(tmp_path, simulation, stop_before_fitting):
    analysis.new(tmp_path)
    simulation.surveys.to_csv(tmp_path / "surveys.csv")
    with pytest.raises(ReadyToFit):
        analysis.run(tmp_path)
