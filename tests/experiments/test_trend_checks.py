import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan.experiments import _rotating_panels


@pytest.mark.parametrize("revisited", [True, False])
def test_simulated_regions_have_years_of_exactly_no_change(revisited):
    table = _rotating_panels.simulate(0.04, 2, revisited, [1])
    by_reef = table.groupby(["region", "year", "reef"])["true_cover"].mean()
    change = by_reef.groupby(["region", "year"]).mean().groupby("region").diff().dropna()
    assert 0.3 < np.isclose(change, 0, atol=1e-10).mean() < 0.9
    visits = table[table["seen"]].groupby(["reef", "site"]).size()
    assert set(visits) == ({4, 12} if revisited else {1})


def test_the_summary_counts_misses_and_false_declines():
    rows = pd.DataFrame(
        {
            "programme": [1, 1, 2, 2],
            "truth": [0.2, 0.2, 0.2, 0.4],
            "true_change": [0, 0, -0.1, 0.2],
            "p_decline": [0.96, 0.5, 0.99, 0.0],
        }
    ).assign(median=0.2, lower=0.1, upper=0.3, divergences=1, rhat=1.0)
    found = _rotating_panels.summarise(rows)
    names = ["coverage_90", "false_declines", "losses_found", "divergences"]
    assert [found[name] for name in names] == [0.75, 0.5, 1, 2]


def test_the_bands_hold_noaas_published_means(real_data, tmp_path):
    (tmp_path / "analysis.toml").write_text(
        'experiment = "trend-checks"\nseed = 1\n[sampling]\nchains = 2\ndraws = 200\n'
        '[noaa]\nstrata = "ncrmp/keys_strata.csv"\npublished = "ncrmp/keys_published.csv"\n'
        '[noaa_sites]\nfile = "ncrmp/keys_sites.csv"\n'
    )
    table = rs.analysis.run(tmp_path, data=real_data, cores=1, progress=False).tables["noaa"]
    assert table["held"].tolist() == [True] * 3
    assert table["unweighted"][0] < table["lower"][0]
