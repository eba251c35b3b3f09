import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan.cover.disturbance.covariates import Covariates, read_covariates

SURVEYS = rs.Surveys(
    pd.DataFrame(
        {
            "reef": ["Bommie", "Bommie", "Cay", "Cay"],
            "site": "1",
            "year": [2000, 2001] * 2,
            "cover": 0.2,
            "reef_id": ["01", "01", "02", "02"],
            "starfish": [1.0, 2.0, 3.0, np.nan],
        }
    )
)


def read(tmp_path, text):
    (tmp_path / "heat.csv").write_text(text)
    return read_covariates(tmp_path / "heat.csv", SURVEYS)


@pytest.mark.parametrize(
    "text",
    [
        "reef,year,dhw\nBommie,2000,1.5\nBOMMIE,2001,2\ncay,2000,3\nOther,2000,9\nCay,2002,9\n",
        "REEF_ID;REPORT_YEAR;dhw\n01;2000;1,5\n01;2001;2\n02;2000;3\n02;2000;3\n02;2001;NA\n",
    ],
)
def test_reefs_match_by_name_or_id_and_later_years_are_dropped(tmp_path, text):
    found = read(tmp_path, text)
    assert found.names == ["dhw"]
    np.testing.assert_array_equal(found.values[..., 0], [[1.5, 3], [2, np.nan]])


def test_without_reefs_a_row_holds_for_all(tmp_path):
    assert read(tmp_path, "year,dhw\n2000,1\n2001,2\n").values[..., 0].tolist() == [[1, 1], [2, 2]]


@pytest.mark.parametrize("source", ["starfish", ["starfish"]])
def test_columns_that_the_surveys_carry(source):
    values = read_covariates(source, SURVEYS).values[..., 0]
    np.testing.assert_array_equal(values, [[1, 3], [2, np.nan]])


def test_gaps_take_the_regions_mean_then_the_years_then_the_overall_one():
    _ = np.nan
    given = Covariates(["dhw"], np.array([[1, _, 5, 9], [_, _, 2, 4], [_, _, _, _]])[..., None])
    expected = np.array([[1, 1, 5, 9], [3, 3, 2, 4], [4.2] * 4])
    np.testing.assert_allclose(
        given.filled(np.array([0, 0, 1, 1]))[..., 0],
        (expected - 4.2) / np.std([1, 5, 9, 2, 4]),
        atol=1e-12,
    )


def test_a_reef_without_values_is_pointed_out(tmp_path):
    with pytest.warns(rs.ReefstanWarning, match="no values for Cay"):
        read(tmp_path, "reef,year,dhw\nBommie,2000,1\nBommie,2001,2\nKay,2000,3\n")


def test_a_misspelt_reef_and_a_column_of_remarks_are_pointed_out(tmp_path):
    text = "reef,year,dhw\nBommie,2000,1\nBomie,2001,2\nCay,2000,3\n"
    with pytest.warns(rs.ReefstanWarning, match="'Bomie' are not used.*Did you mean 'Bommie'"):
        read(tmp_path, text)
    with pytest.warns(rs.ReefstanWarning, match="'remarks' holds no numbers"):
        assert read(tmp_path, "year,dhw,remarks\n2000,1,calm\n2001,2,\n").names == ["dhw"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reef,dhw\nCay,1\n", "no column 'year'"),
        ("reef,year\nCay,2000\n", "no covariate"),
        ("reef,year,dhw\nCay,2000,1\nCay,2001,hot\n", "row 3, column 'dhw'"),
        ("reef,year,dhw\nCay,2000,1\nCay,2000,2\n", "rows 2, 3.*different values"),
        ("reef,year,dhw\nElsewhere,2000,1\n", "none of its reefs"),
        ("reef,year,dhw\nCay,2000,1\n,2001,2\n", "row 3, column 'reef'"),
        ("reef,year,dhw\nCay,2000,1\nCay,2001,1\nCay,2002,5\n", "cannot be learnt"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    with pytest.raises(rs.DataError, match=message):
        read(tmp_path, text)


def test_the_aims_heat_stress_file(real_data):
    surveys = rs.read_surveys(real_data / "aims/ltmp_hc_sc_a_by_site.csv")
    raw = pd.read_csv(real_data / "aims/heat_stress.csv")
    expected = surveys.table.merge(
        raw, left_on=["reef_id", "year"], right_on=["REEF_ID", "REPORT_YEAR"]
    )
    values = read_covariates(real_data / "aims/heat_stress.csv", surveys).values[..., 0]
    found = values[expected["year"] - 1992, expected["reef"].map(surveys.reefs.index)]
    assert len(expected) > 3000
    np.testing.assert_allclose(found, expected["DHW"])
