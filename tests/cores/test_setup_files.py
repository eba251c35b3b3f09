import json
import re
from dataclasses import asdict, replace

import pytest

from reefstan import cores
from reefstan._util.resources import data_file
from reefstan.errors import DataError, ReefstanWarning


@pytest.fixture
def write(tmp_path):
    def write(old="", new="", sea="0 -5\n4500 1.8\n8500 0\n"):
        text = data_file("cores/synthetic.toml").read_text()
        assert old in text
        (tmp_path / "approximate_sea_level.csv").write_text(sea)
        (tmp_path / "reef.toml").write_text(text.replace(old, new))
        return tmp_path / "reef.toml"

    return write


@pytest.mark.parametrize(
    "sea",
    [
        "0 -5\n4500 1.8\n8500 0\n",
        "time,sea level\n8500,0\n0,-5\n4500,1.8\n",
        "source,age,sea level\n,yr,m\na,0,0\nb,4000,1.8\nc,8500,-5\n",
        "RSL (cm);Age (ka)\n0;0\n180;4\n-500;8,5\n",
    ],
)
def test_the_sea_level_file_is_found_beside_the_set_up_in_any_form(write, setup, sea):
    assert cores.read_setup(write(sea=sea)) == setup
    assert setup.sea_level == ((0, -5), (4500, 1.8), (8500, 0))


def test_json_reads_like_toml(tmp_path, setup):
    (tmp_path / "reef.json").write_text(json.dumps(asdict(setup)), encoding="utf-16")
    assert cores.read_setup(tmp_path / "reef.json") == setup


def test_a_replacement_curve_is_not_called_approximate(write, tmp_path):
    (tmp_path / "measured.txt").write_text("0 -4\n9000 0\n")
    replaced = cores.read_setup(write(), sea_level=tmp_path / "measured.txt")
    assert (replaced.sea_level[0], replaced.sea_level_approximate) == ((0, -4), False)
    assert cores.read_setup(write()).sea_level_approximate


def test_ages_without_a_heading_are_suspected(write):
    with pytest.warns(ReefstanWarning, match="ages before present"):
        cores.read_setup(write(sea="0 0\n4000 1.8\n8500 -5\n"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.008, 0.051", "0.051, 0.008", "flow_thresholds_m_per_s of 'moderate_deep' are"),
        ("[4, 6, 20, 22]", "[4, 6, 22, 20]", "out of order"),
        ("[4, 6, 20, 22]", "[4, 6, 20]", "3 rows of four numbers"),
        ("epsilon =", "epsilom =", "unknown key 'epsilom'. Did you mean 'epsilon'?"),
        ("initial_water_depth_m = 25.0", "", "initial_water_depth_m must be given"),
        ("alpha_s = -0.03", "alpha_s = 0.03", "alpha_s must be from -10 to 0"),
        ("epsilon = 0.08", "epsilon = nan", "epsilon must be from 0 to 10"),
        ("[0.011, 0.012, 0.009]", "[11, 12, 9]", "Divide rates in mm a year"),
        ("layer_yr = 50", "layer_yr = 20", "layer_yr must be a whole multiple of step_yr"),
        ('"deep"]', '"Sediment"]', "has the name of another class"),
        ('"approximate_sea_level.csv"', '"sloss.txt"', "sea-level file 'sloss.txt' is not in"),
        ("t_end_yr = 8500", "t_end_yr = 9000", "does not span the run (0 to 9000)"),
        ("step_yr = 25", "step_yr = ", "not valid TOML"),
    ],
)
def test_bad_set_ups_name_the_file_and_the_cause(write, old, new, message):
    with pytest.raises(DataError, match=f"reef.toml.*{re.escape(message)}"):
        cores.read_setup(write(old, new))


def test_parameters_are_read_and_changed_by_name(setup):
    assert len(setup.parameters) == 27
    assert len(cores.read_setup(data_file("cores/oti5.toml")).parameters) == 51
    changed = setup.with_parameters({"sediment_deep_4": 0.005, "alpha_s": -0.1})
    rows = [*setup.sediment_thresholds_m_per_yr[:2], (0.0023, 0.0024, 0.0027, 0.005)]
    assert changed == replace(setup, alpha_s=-0.1, sediment_thresholds_m_per_yr=rows)
    with pytest.raises(DataError, match="out of order"):
        setup.with_parameters({"flow_deep_3": 0.2})
