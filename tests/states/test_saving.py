from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import reefstan as rs

SAVED = Path(__file__).parent / "saved"


@pytest.mark.parametrize("from_surveys", [True, False])
def test_plain_fit_round_trip(tmp_path, surveys_of, from_surveys):
    data = surveys_of({"x": "AB.DD", "é": "AAF"}) if from_surveys else [[3, 1], [2, 0]]
    fit = rs.states.fit(data, draws=20, prior=0.5)
    again = rs.load(fit.save(tmp_path / "fit.nc"))
    assert str(again) == str(fit)
    assert (again.simulated, again.initial_year) == (fit.simulated, fit.initial_year)
    np.testing.assert_array_equal(again.initial_shares, fit.initial_shares)
    assert again.loo().elpd == fit.loo().elpd


def test_covariate_fit_round_trip(tmp_path, heat_fit):
    again = rs.load(heat_fit.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(again.summary(), heat_fit.summary())
    before, after = (fit.at({"heat": 8}, region="$south$").cover(3) for fit in (heat_fit, again))
    np.testing.assert_array_equal(before, after)
    assert again.engine == "stanli"


def test_format_version_1_still_loads():
    plain, with_heat = (
        rs.load(SAVED / f"simulated-{k}-v1.nc") for k in ("dirichlet", "covariates")
    )
    assert plain.simulated
    assert with_heat.simulated
    assert plain.counts.loc["B", "A"] == with_heat.plain().counts.loc["B", "A"] == 2
    assert plain.cover().mean() == pytest.approx(0.290890, abs=1e-6)
    assert with_heat.at({"heat": 1}, region="n").cover().mean() == pytest.approx(0.303799, abs=1e-6)
