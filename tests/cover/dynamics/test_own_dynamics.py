"""A user's file through saving, commands, analyses and the manual."""

import re
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import reefstan as rs
from reefstan.cli import main
from reefstan.cover.backtesting.plan import make_plan
from reefstan.cover.bleaching import equations, ode

PAGE = Path(__file__).parents[3] / "docs" / "dynamics.md"
SURVEYS = rs.simulate(reefs=2, sites=2, years=(2001, 2006), missing=0.2).surveys
BRIEF = {"chains": 1, "warmup": 30, "draws": 50, "max_depth": 4}


@pytest.fixture(scope="module")
def saved(by_hand, tmp_path_factory):
    """From the command line, with a file that is then deleted."""
    folder = tmp_path_factory.mktemp("own")
    file, surveys = shutil.copy(by_hand, folder / "mine.stan"), SURVEYS.to_csv(folder / "s.csv")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in BRIEF.items()]
    assert not main(
        ["fit", str(surveys), "--dynamics", str(file), "-o", str(folder / "fit.nc"), *flags]
    )
    file.unlink()
    return folder / "fit.nc"


def test_a_saved_fit_shows_its_own_years_without_running_its_stan(saved):
    equations.equations_of.cache_clear()
    with mock.patch("stanli.stan_to_mir", side_effect=AssertionError("compiled")):
        fit = rs.load(saved)
        assert "mine model (partial pooling, correlated errors)" in str(fit)
        assert len(fit.trajectories()) == 4 * 6
        assert np.isfinite(fit.impute().draws).all()
        assert "mine" in set(fit.report().tables["models"]["model"])
        with pytest.raises(AssertionError, match="compiled"):
            fit.forecast(2007)


def test_a_saved_fit_forecasts_by_its_equations_with_no_native_code(saved, by_hand, monkeypatch):
    monkeypatch.setenv("REEFSTAN_ENGINE", "cmdstan")
    fit = rs.load(saved)
    assert fit.options.dynamics.code == by_hand.read_text()
    exact = ode.adaptive_trajectories(fit.rate_draws(), fit.initial_cover_draws(), 9).mT
    assert fit.trajectory_draws(np.arange(2001, 2011)) == pytest.approx(exact, abs=1e-3)
    assert fit.trajectory_draws(fit.grid.years) == pytest.approx(exact[:, :6], abs=1e-3)
    assert np.isfinite(fit.forecast([2008, 2030]).draws).all()


def test_a_saved_fit_can_be_fitted_again_from_its_settings(saved, brief_fit):
    fit = rs.load(saved)
    again = brief_fit(fit.surveys, **fit.settings)
    assert again.rate_draws() == pytest.approx(fit.rate_draws())


def test_a_backtest_carries_the_text_and_notices_when_it_changes(by_hand, tmp_path):
    file = shutil.copy(by_hand, tmp_path / "mine.stan")

    def job():
        plan = make_plan(SURVEYS, "bleaching", [2004], 2, None, {"dynamics": str(file), **BRIEF})
        return next(iter(plan.jobs().values()))

    before = job()
    file.write_text(file.read_text().replace("(1 - C - B)", "(1 - C - 0.999 * B)"))
    assert job().key() != before.key()
    file.unlink()
    assert np.isfinite(before.call()["forecast"]).all()


def test_an_analysis_finds_the_file_beside_it(by_hand, tmp_path):
    shutil.copy(by_hand, tmp_path / "mine.stan")
    SURVEYS.to_csv(tmp_path / "surveys.csv")
    sampling = "\n".join(f"{name} = {value}" for name, value in BRIEF.items())
    (tmp_path / "analysis.toml").write_text(
        f'format = 1\nexperiment = "priors"\nseed = 1\n[data]\nfile = "surveys.csv"\n[sampling]\n'
        f'{sampling}\n[prior_predictive]\ndraws = 20\n[models.a]\ndynamics = "mine.stan"\n'
    )
    rs.analysis.run(tmp_path, cores=1, progress=False)
    assert "mine.stan" in (tmp_path / "results" / "provenance.json").read_text()
    assert "net_growth" not in (tmp_path / "results" / "posterior.csv").read_text()


def test_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names, fit = PAGE.read_text(encoding="utf-8"), {}, rs.fit
    Path("stages.stan").write_text(re.search(r"```stan\n(.*?)```", page, re.DOTALL)[1])
    monkeypatch.setattr(rs, "fit", lambda *a, **k: fit(*a, **k, **BRIEF, warn=False))
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, names)
    assert set(names["comparison"].loo) == {"logistic", "stages"}
    assert names["explained"].effects()["covariate"].tolist() == ["shelf", "depth"]
