import pandas as pd
import pytest

from reefstan.results import storage
from reefstan.surveys import read_surveys

VISITS = "reef,year,date,cover\nA,2001,2001-03-01,10\nA,2001,2001-03-06,20\nA,2002,lost,30"


def test_a_survey_has_the_mean_date_of_its_visits(read):
    dates = read(VISITS).table["date"]
    assert dates[0] == pd.Timestamp("2001-03-03")
    assert pd.isna(dates[1])


def test_dates_survive_a_saved_fit_and_a_tidy_file(read, tmp_path):
    surveys = read(VISITS)
    stored = storage.to_frame(storage.to_dataset(surveys.table))
    for table in (stored, read_surveys(surveys.to_csv(tmp_path / "tidy.csv")).table):
        pd.testing.assert_frame_equal(table, surveys.table)


@pytest.mark.parametrize(("dayfirst", "date"), [(True, "2001-04-03"), (False, "2001-03-04")])
def test_day_and_month_are_never_guessed(read, dayfirst, date):
    text = "reef,date,cover\nA,3/4/2001,10"
    assert "date" not in read(text).table
    assert "pass dayfirst=" in read(text).summary()
    assert read(text, dayfirst=dayfirst).table["date"][0] == pd.Timestamp(date)
