import numpy as np
import pandas as pd
import pytest

from reefstan import DataError, points
from reefstan.errors import ReefstanWarning

WIDE = """Quadrat,Point,May-93,Sep-93,Jun-95,May-96
Q1,1,R,B,B,B
Q1,2,B,B,R,R
Q2,1,R,X,B,R
Q2,2,B,R,R,B
"""
# [interval, to, from], with B before R
COUNTS = [[[1, 1], [1, 0]], [[1, 0], [1, 1]], [[1, 1], [1, 1]]]


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        path = tmp_path / "points.csv"
        path.write_bytes(text.encode())
        return points.read_points(path, **{"missing": "X"} | options)

    return run


def as_long(text):
    header, *rows = (line.split(",") for line in text.splitlines())
    wide = pd.DataFrame(rows, columns=header)
    return wide.melt(header[:2], var_name="Date", value_name="Species")


def test_wide_table_is_counted_around_a_missed_point(read):
    data = read(WIDE.replace("\n", "\r"), empty="R")
    assert data.transitions.tolist() == COUNTS
    assert data.occupied.tolist() == [[2, 2], [2, 1], [2, 2], [2, 2]]
    assert (data.states, data.empty, data.simulated) == (("B", "R"), 1, False)
    np.testing.assert_allclose(data.times, [1993.367, 1993.704, 1995.452, 1996.369], atol=1e-3)
    assert data.notes[0] == "Missing records: 'X' (1)."


def test_long_rows_may_be_shuffled_or_absent(read):
    long = as_long(WIDE).query("Species != 'X'").sample(frac=1, random_state=1)
    data = points.read_points(long)
    assert data.transitions.tolist() == COUNTS
    np.testing.assert_array_equal(data.times, read(WIDE).times)


def test_counts_and_records_round_trip_with_their_label(truth, data, tmp_path):
    data.to_csv(tmp_path / "counts.csv")
    records = points.simulate_records(truth, data.times, points=1500, seed=3)
    for source in (tmp_path / "counts.csv", records):
        again = points.read_points(source, mapping={state: state for state in data.states})
        np.testing.assert_array_equal(again.transitions, data.transitions)
        np.testing.assert_array_equal(again.occupied, data.occupied)
        np.testing.assert_array_equal(again.times, data.times)
        assert again.simulated


@pytest.mark.parametrize(
    ("headings", "times"),
    [
        ("0,0.5,2,3", [0, 0.5, 2, 3]),
        ("1,2,3,4", [1, 2, 3, 4]),
        ("3,4,5,6", [3, 4, 5, 6]),
        ("0,2,5,9", [0, 2, 5, 9]),
        ('"2,001.5","2002,25",2003,"2.004,5"', [2001.5, 2002.25, 2003, 2004.5]),
        ("X1993,X1994,X1996,X1997.5", [1993, 1994, 1996, 1997.5]),
        ("1/1/2001,2/7/2001,31/12/2001,1/1/2003", [2001, 2001.499, 2001.997, 2003]),
    ],
)
def test_headings_may_be_years_or_dates(read, headings, times):
    data = read(WIDE.replace("May-93,Sep-93,Jun-95,May-96", headings))
    np.testing.assert_allclose(data.times, times, atol=1e-3)


def test_a_date_out_of_order_is_refused_by_name_until_corrected(read):
    slipped = WIDE.replace("Sep-93", "Sep-15")
    for text in (slipped, as_long(slipped).to_csv(index=False)):
        with pytest.raises(DataError, match=r"'Sep-15'.*after 'May-93' and before 'Jun-95'"):
            read(text)
        assert read(text, dates={"Sep-15": "Sep 1993"}).transitions.tolist() == COUNTS
        assert len(read(text, dates={"Sep-15": ""}).times) == 3


@pytest.mark.filterwarnings("ignore:.*Pairs of records")
def test_unknown_codes_are_reported_with_counts(read):
    text = WIDE.replace("Q1,1,R,B,B,B", "Q1,1,R,BB,BB,b").replace("Q2,2,B", "Q2,2,?B")
    mapping = {"mussel": ["B"], "rock": ["R"], "kelp": ["K"]}
    with pytest.raises(DataError, match=r"'BB' \(2\), '\?B' \(1\).*row 2, column 'Sep-93'"):
        read(text, mapping=mapping)
    with pytest.warns(ReefstanWarning, match=r"'BB' \(2\)"):
        data = read(text, mapping=mapping, unknown="missing", empty="R")
    assert (data.states, data.empty) == (("mussel", "rock"), 1)
    assert data.occupied[:, 0].tolist() == [1, 1, 1, 2]


def test_a_mapped_code_is_not_taken_for_missing(read):
    data = read(WIDE.replace(",B", ",NS"), mapping={"NS": "Nephthea", "R": "rock"})
    assert data.transitions.tolist() == COUNTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE.replace("Jun-95", "Jnu-95"), "'Jnu-95' holds states"),
        (WIDE.replace("May-96", "last"), "'last' holds states"),
        (WIDE.replace("Jun-95", "Sep-93"), "out of order or repeated"),
        (WIDE.replace("Q2,2", "Q2,1"), "rows 4, 5.*listed twice"),
        (WIDE.replace("Sep-93", "03/09/1993"), "day from the month"),
        (WIDE.replace("May-93", "0"), "is a calendar date"),
        ("point,date,state\n1,2001,A\n1,2001,B\n1,2002,B\n", "twice at one date"),
        ("point,date,state\n1,2001,A\n2,2002,B\n", "two consecutive dates"),
        ("point,date,state\n1,2001,A\n1,soon,B\n", "row 3.*not a date.*soon"),
        ("start,end,from,to,count\n2001,2000,A,B,3\n", "not after the start"),
        ("start,end,from,to,count\n2000,2002,A,B,3\n2001,2003,A,B,3\n", "overlaps"),
        ("start,end,from,to,count\n2000,2001,A,B,0.3\n", "not a whole number"),
        ("start,end,from,to,count\n2000,2001,A,B,3\n2000,2001,A,B,3\n", "counted twice"),
        ("reef,cover\nA,3\n", "none of the layouts"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*at one date only")
def test_faults_are_named(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE.replace("Q1,1,R", "Q1,1,r."), r"spelled almost alike: 'R' \(6\), 'r.' \(1\)"),
        (as_long(WIDE).to_csv(index=False).replace("Q2,2,May-96", "Q2,22,May-96"), "row 17"),
        ("start,end,from,to,count\n0,1,A,B,30\n1,2,A,B,30\n", "differ widely"),
    ],
)
def test_likely_slips_draw_a_warning(read, text, message):
    with pytest.warns(ReefstanWarning, match=message):
        read(text)


def test_a_row_index_is_not_a_date(read):
    wide = pd.DataFrame([line.split(",") for line in WIDE.splitlines()])
    text = wide[1:].set_axis(wide.iloc[0].tolist(), axis=1).to_csv()
    assert read(text).transitions.tolist() == COUNTS


def test_tatoosh(real_data):
    path = real_data / "tatoosh" / "Tatoosh_Intertidal_Transitions_Quadrats.txt"
    options = {"mapping": real_data / "tatoosh" / "SpeciesCodes.txt", "missing": "X", "empty": "R"}
    with pytest.raises(DataError, match=r"'May-15'.*after 'Aug-00' and before 'May-02'"):
        points.read_points(path, **options)
    with pytest.warns(ReefstanWarning, match=r"'PROPH' \(2\)"):
        data = points.read_points(path, dates={"May-15": "May 2001"}, unknown="missing", **options)
    assert data.occupied.shape == (28, 14)
    assert data.occupied.sum() == 1500 * 28 - 2800 - 13
    assert data.occupied[:, data.states.index("B")].sum() == 21056


def test_the_remedies_of_the_table_reader_are_options(read):
    counts = "start;end;from;to;count\n2001;2002;B;B;1,200\n2001;2002;B;R;3\n2001;2002;R;R;4\n"
    with pytest.raises(DataError, match="decimal="):
        read(counts)
    assert read(counts, decimal=".").transitions.tolist() == [[[1200, 0], [3, 4]]]

    draft = "Quadrat,Point,May-90,Sep-90,Jun-91,May-92\nQ9,1,R,R,R,R\n"
    assert read(draft + WIDE, header=3).transitions.tolist() == COUNTS
