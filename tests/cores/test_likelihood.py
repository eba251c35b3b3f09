from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reefstan import cores
from reefstan._util.resources import data_file
from reefstan.errors import DataError


def core_of(axis="depth", **samples):
    rows = [(at, name) for name, positions in samples.items() for at in positions]
    return cores.Core(frame=pd.DataFrame(rows, columns=[axis, "class"]))


def test_each_depth_takes_the_layer_that_contains_it(steady):
    # Layer 0 spans 10 to 9.625 m. At 9.6 m its top is nearest, but the rock is layer 1's.
    core = core_of(coral=[10, 9.63, 9.6], sediment=[5])
    expected = np.log([0.275 / 0.375, 0.275 / 0.375, 5 / 6, 1 / 6]).sum()
    assert cores.log_likelihood(core, steady, mislabelling=0) == pytest.approx(expected)


def test_mislabelling_is_shared_among_the_other_classes(steady):
    def probability(age, name):
        core = core_of("age", **{name: [age]})
        return np.exp(cores.log_likelihood(core, steady, mislabelling=0.1))

    grown = [probability(450, name) for name in steady.classes]
    assert grown == pytest.approx([0.9 * 5 / 6 + 0.05 / 6, 0.9 / 6 + 0.05 * 5 / 6, 0.05])
    assert sum(grown) == pytest.approx(1)
    assert probability(451, "coral") == pytest.approx(0.05 + 0.85 * 0.275 / 0.375)
    assert probability(0, "no_growth") == pytest.approx(0.9)


def test_a_sample_above_the_reef_is_wrong_but_not_fatal(steady):
    above = core_of(coral=[1])
    assert cores.log_likelihood(above, steady, mislabelling=0.1) == pytest.approx(np.log(0.05))
    assert cores.log_likelihood(above, steady, mislabelling=0) == -np.inf


def test_dates_add_normal_terms_even_above_the_last_sample(steady):
    core, frame = core_of(coral=[9.9]), {"depth": [9.325, 6.625], "age": [400, 230], "sd": [20, 10]}
    dated = cores.log_likelihood(core, steady, dates=cores.Dates(frame=pd.DataFrame(frame)))
    expected = stats.norm([425, 200], [20, 10]).logpdf([400, 230]).sum()
    assert dated - cores.log_likelihood(core, steady) == pytest.approx(expected)


def test_observations_outside_the_set_up_are_refused(steady):
    with pytest.raises(DataError, match=r"deeper than the set-up allows.*to 12.5 or more"):
        cores.log_likelihood(core_of(coral=[12.5]), steady)
    with pytest.raises(DataError, match="outside the run"):
        cores.log_likelihood(core_of("age", coral=[600]), steady)
    with pytest.raises(DataError, match="where there must be rock"):
        cores.log_likelihood(core_of(no_growth=[5]), steady)
    old = cores.Dates(frame=pd.DataFrame({"depth": [5], "age": [120_000], "sd": [900]}))
    with pytest.raises(DataError, match="age of 120000 years, outside the run"):
        cores.log_likelihood(core_of(coral=[5]), steady, dates=old)


def test_surface_cells_are_log_likelihoods_and_unordered_ones_are_blank(example):
    pair = ["flow_moderate_deep_3", "flow_moderate_deep_2"]
    surface = cores.likelihood_surface(example.core, example.setup, pair, points=10)
    there = example.setup.with_parameters(dict(zip(pair, [0.135, 0.045], strict=True)))
    assert float(surface[4, 1]) == pytest.approx(cores.log_likelihood(example.core, there))
    assert np.isnan(surface[1, 4])
    with pytest.raises(DataError, match="two single parameters"):
        cores.likelihood_surface(example.core, example.setup, ["flow", "epsilon"])


def test_labels_that_water_depth_rules_out_are_listed(example):
    core = core_of(shallow=[25, 3], moderate_deep=[10, 1], deep=[28], sediment=[0, -3])
    found = cores.ungrowable(core, example.setup)
    assert dict(zip(found["depth"], found["reason"], strict=True)) == {
        25: "needs under 12 m of water",
        1: "needs over 4 m of water",
        -3: "the reef cannot be there and under water",
    }
    assert cores.ungrowable(example.core, example.setup).empty
    barren = replace(example.setup, production_m_per_yr=[0.01, 0.01, 0])
    assert cores.ungrowable(core_of(deep=[29.9]), barren)["reason"][0] == "its production is zero"


def test_nine_labels_of_oti5_cannot_be_grown(real_data):
    folder = real_data / "cores"
    setup = cores.read_setup(data_file("cores/oti5.toml"), sea_level=folder / "slossetal_8500.txt")
    found = cores.ungrowable(cores.read_core(folder / "oti5.txt"), setup)
    assert found["depth"].tolist() == pytest.approx(np.arange(2, 0.3, -0.2))
