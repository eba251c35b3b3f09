"""What every fit can do: each registered model of cover, and each kind of the other families."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import reefstan as rs
from reefstan.results import storage
from reefstan.results.registry import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::reefstan.ReefstanWarning")

HERE = Path(__file__).parent
SAVED = {
    file.stem: file
    for name in ("states", "points", "cores")
    for file in HERE.glob(f"{name}/**/*.nc")
}
BRIEF = {"chains": 1, "warmup": 20, "draws": 60, "max_depth": 3, "progress": False}
# The acts that have no meaning for a kind of fit.
LACKS = {"estimate-v1": {"diagnose", "loo"}, "posterior-v1": {"loo"}, "ensemble": {"loo"}}


@pytest.fixture(scope="module", params=[*MODELS, *sorted(SAVED)])
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def fit(kind):
    if kind in SAVED:
        # LOO needs more draws than these small files hold, so they are repeated.
        stored = storage.read(SAVED[kind])
        for name, group in stored.groups.items():
            if "draw" in group.dims:
                stored.groups[name] = group.isel(draw=np.arange(60) % group.sizes["draw"])
        return getattr(rs, stored.family).restore(stored)
    surveys = rs.simulate(reefs=2, sites=2, years=(2001, 2006)).surveys
    return rs.fit(surveys, model=kind, warn=False, **BRIEF)


def test_it_says_what_it_is(fit):
    assert isinstance(fit, rs.Fit)
    assert fit.simulated is True
    assert fit.seed is None or isinstance(fit.seed, int)
    assert fit.idata is not None
    assert "reefstan" in fit.versions
    for shown in (str(fit), fit._repr_html_()):
        assert "simulated" in shown
        assert "diagnostics" in shown or isinstance(fit, rs.points.Estimate)
    assert "<table" in fit._repr_html_()


def test_a_wider_interval_is_wider(fit):
    narrow, wide = fit.summary(width=0.5), fit.summary(width=0.99)
    if isinstance(fit, rs.points.Estimate):
        assert (wide["estimate"] >= 0).all()
    else:
        assert (wide["upper"] - wide["lower"]).sum() > (narrow["upper"] - narrow["lower"]).sum()
        with pytest.raises(rs.DataError, match="width"):
            fit.summary(width=90)


@pytest.mark.parametrize("act", ["diagnose", "loo"])
def test_an_act_answers_or_says_why_not(fit, kind, act):
    if act in LACKS.get(kind, ()):
        with pytest.raises(rs.DataError):
            getattr(fit, act)()
    elif act == "loo":
        assert -1e6 < fit.loo().elpd < 1e6
    elif not fit.diagnose(warn=False).ok:
        with pytest.warns(rs.DiagnosticWarning):
            fit.diagnose(warn=True)


def test_it_plots_and_reports(fit, monkeypatch):
    # Drawing is the slow part, and each family's own tests do that.
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    assert "imulated" in fit.plot().get_suptitle()
    report = fit.report()
    assert report.tables
    assert "Simulated data" in report._repr_html_()


def test_saving_keeps_the_answers_and_the_versions_that_gave_them(fit, tmp_path):
    older = fit.versions | {"reefstan": "0.0.1"}
    storage.write(tmp_path / "old.nc", replace(fit.to_stored(), versions=older))
    again = rs.load(rs.load(tmp_path / "old.nc").save(tmp_path / "new.nc"), type(fit))
    assert (again.versions, again.seed) == (older, fit.seed)
    pd.testing.assert_frame_equal(again.summary(), fit.summary())


def test_load_refuses_another_kind():
    with pytest.raises(rs.DataError, match="holds a PointsFit, not a BleachingFit"):
        rs.load(SAVED["posterior-v1"], rs.BleachingFit)


@pytest.mark.parametrize("model", MODELS)
def test_a_wrong_option_is_named_with_the_right_ones(model):
    with pytest.raises(
        rs.DataError, match=f"{model} model has no option 'chain'.*'chains'"
    ) as error:
        rs.fit(rs.example_surveys(), model=model, chain=2)
    assert all(name in str(error.value) for name in MODELS[model].options_class.offered())


def test_plot_rates_says_that_a_model_has_none():
    fit = rs.load(HERE / "cover/disturbance/simulated_fit_v1.nc")
    with pytest.raises(rs.DataError, match="has no rates"):
        rs.plots.plot_rates(fit)
