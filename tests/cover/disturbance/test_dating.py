import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan.cover.backtesting.plan import make_plan
from reefstan.cover.disturbance import read_reef_watch
from reefstan.cover.disturbance.covariates import read_covariates

_ = np.nan
# Report years. One reef is surveyed before each summer's peak, and the other after it.
DATES = {
    "Early": {2001: "2000-11-01", 2002: "2001-11-01", 2004: "2003-11-01"},
    "Late": {2001: "2001-05-01", 2002: "2002-01-10", 2003: "2003-05-01", 2004: "2004-05-01"},
}
ROWS = [(reef, "1", year, 0.2, day) for reef, days in DATES.items() for year, day in days.items()]
FRAME = pd.DataFrame(ROWS, columns=["reef", "site", "year", "cover", "date"])
SURVEYS = rs.Surveys(FRAME.astype({"date": "datetime64[s]"}))
PEAKS = pd.DataFrame({"year": range(1999, 2007), "dhw": [1, 2, 3, 9, 5, 6, 7, 8]})
BY_REEF = [[2, 3, 9, 5], [3, 0, 9, 6]]

STATION = """Name:
Simulated Cay

First Valid DHW Date:
2000 03 01

YYYY MM DD SST_MIN SST_MAX SST@90th_HS SSTA@90th_HS 90th_HS>0 DHW_from_90th_HS>1 BAA_7day_max
"""


def daily():
    days = pd.date_range("1999-01-01", "2006-12-31")
    peak = PEAKS.set_index("year")["dhw"][days.year].to_numpy()
    return pd.DataFrame({"date": days, "dhw": peak * (days.strftime("%m-%d") == "03-15")})


def test_a_yearly_peak_counts_for_the_survey_after_it():
    assert read_covariates(PEAKS, SURVEYS, "03-15").values[..., 0].T.tolist() == BY_REEF


def test_a_daily_series_gives_its_highest_value_between_surveys():
    assert read_covariates(daily(), SURVEYS).values[..., 0].T.tolist() == BY_REEF


def test_a_year_that_the_series_covers_in_part_is_unknown():
    series = daily().query("date < '2002-02-01' or date > '2002-04-30'")
    with pytest.warns(rs.ReefstanWarning, match="leave 38%"):
        found = read_covariates(series.query("date < '2004-02-01'"), SURVEYS).values[..., 0].T
    np.testing.assert_array_equal(found, [[2, 3, _, 5], [3, 0, _, _]])
    found = read_covariates(PEAKS.query("year != 2002"), SURVEYS, "03-15").values[..., 0].T
    np.testing.assert_array_equal(found[0], [2, 3, _, 5])


def test_only_hindsight_sees_what_came_after_the_last_survey_of_an_origin():
    model = {"disturbance": {"covariates": PEAKS, "covariate_day": "03-15"}}
    for hindsight in (False, True):
        (job,) = make_plan(SURVEYS, model, 2002, 2, None, {}, hindsight).jobs().values()
        assert job.call.keywords["covariates"]["dhw"].tolist() == [2, 3, 3, 0]
        assert ("future" in job.call.keywords) == hindsight
    assert job.call.keywords["future"]["dhw"].tolist() == [9, 5, 9, 6]


@pytest.mark.parametrize(
    ("source", "surveys", "day", "message"),
    [
        (PEAKS, SURVEYS, "15-03", "month and a day"),
        (daily(), SURVEYS, "03-15", "dates of their own"),
        (daily(), rs.Surveys(FRAME.drop(columns="date")), None, "no survey dates"),
        (pd.DataFrame({"date": ["2001-03-01"] * 2, "dhw": [1, 2]}), SURVEYS, None, "one date"),
    ],
)
def test_what_cannot_be_matched_is_refused(source, surveys, day, message):
    with pytest.raises(rs.DataError, match=message):
        read_covariates(source, surveys, day)


def test_a_station_file_is_read_from_its_first_valid_day(tmp_path):
    rows = [f"{d:%Y %m %d} 24.1 25.1 24.9  0.5  0.0  {dhw:.4f}  0" for d, dhw in daily().to_numpy()]
    file = tmp_path / "cay.txt"
    file.write_bytes((STATION + "\n".join(rows)).replace("\n", "\r\n").encode())
    assert read_reef_watch(file)["date"].min() == pd.Timestamp("2000-01-03")
    np.testing.assert_array_equal(
        read_covariates(file, SURVEYS).values[..., 0].T, [[_, 3, 9, 5], [3, 0, 9, 6]]
    )
    file.write_text(STATION + rows[0] + "\n" + rows[1][:20])
    with pytest.raises(rs.DataError, match="row 9 is not a date and 7 numbers"):
        read_reef_watch(file)


def test_the_florida_keys_station(real_data):
    file = real_data / "heat/crw_florida_keys.txt"
    raw = pd.read_csv(file, sep=r"\s+", skiprows=21)
    heat = raw.iloc[:, 8].set_axis(
        pd.to_datetime(raw.iloc[:, :3].astype(str).agg("-".join, axis=1))
    )
    assert read_reef_watch(file)["date"].min() == pd.Timestamp("1985-03-25")
    surveys = rs.read_surveys(real_data / "cremp/CREMP_Pcover_2023_TaxaGroups.csv")
    dates = surveys.table.query("reef == 'Admiral'").groupby("year")["date"].mean()
    found = read_covariates(file, surveys).values[:, surveys.reefs.index("Admiral"), 0]
    for year in (1998, 2015, 2016):
        assert (
            found[year - 1996] == heat[dates[year - 1] + pd.Timedelta(days=1) : dates[year]].max()
        )
