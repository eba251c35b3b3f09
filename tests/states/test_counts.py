import numpy as np
import pandas as pd
import pytest

from reefstan import DataError, states
from reefstan.states.counts import as_counts, as_initial, as_state_cover

CARIBBEAN = states.published_counts("caribbean")


def test_published_tables_have_the_papers_totals():
    assert list(CARIBBEAN.sum()) == [45, 15, 5, 26, 6, 3]
    assert CARIBBEAN.loc["B", "A"] == 13
    assert states.published_counts("great_barrier_reef").to_numpy().sum() == 374


@pytest.mark.parametrize(
    "form",
    [
        lambda t: t.to_numpy().tolist(),
        lambda t: t.to_numpy(float),
        lambda t: pd.DataFrame(t.to_numpy()),
        lambda t: pd.DataFrame(t.to_numpy(), columns=list("ABCDEF")),
        lambda t: t.iloc[::-1, [2, 0, 1, 5, 4, 3]],
        lambda t: t.T,
        lambda t: t.T.reset_index(),
        lambda t: t.reset_index(),
        lambda t: t.rename(columns=str.lower).assign(Total=t.sum(axis=1)),
    ],
)
def test_every_form_gives_the_same_matrix(form):
    pd.testing.assert_frame_equal(as_counts(form(CARIBBEAN)), CARIBBEAN)


def test_states_left_out_of_a_labelled_table_are_zero():
    table = as_counts(pd.DataFrame([[3], [1]], index=["A", "D"], columns=["D"]))
    assert list(table["D"]) == [3, 0, 0, 1, 0, 0]
    assert table.to_numpy().sum() == 4


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([[1, -2], [3, 4]], "row 'A', column 'B'.*negative"),
        ([[1, 2], [0.5, 4]], "row 'B', column 'A'.*fractional"),
        ([[1, np.nan], [3, 4]], "not a count"),
        ([[1, 2], [3]], "unequal length"),
        (np.ones((7, 6)), "square"),
        (None, "square"),
        (CARIBBEAN.rename(columns={"F": "G"}), "unknown state 'G'"),
        (CARIBBEAN.rename(index={"F": "a"}), "twice"),
        (CARIBBEAN.assign(total=1), "row 'A'.*sum to 53"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(DataError, match=message):
        states.fit(counts)


@pytest.mark.parametrize(
    "text",
    [
        ",A,B\nA,5,2\nB,1,7\n",
        ",B,to,A,Remarks\n,2,A,5,storm\n,7,B,1,\n",
        "Moves in our bay\n\nto;B;A\nB;7;1\nA;2;5\nTotal;9;6\n",
        "From \\ To\tA\tB\r\nA\t5\t1\r\nB\t2\t7\r\n",
    ],
)
def test_files(tmp_path, text):
    (tmp_path / "moves.csv").write_text(text, encoding="utf-8-sig")
    assert states.read_counts(tmp_path / "moves.csv").iloc[:2, :2].to_numpy().tolist() == [
        [5, 2],
        [1, 7],
    ]


def test_file_errors_name_the_file(tmp_path):
    (tmp_path / "moves.csv").write_text("to,A,B\nA,5,2\nB,-1,7\n")
    with pytest.raises(DataError, match="moves.csv, row 'B', column 'A'"):
        states.read_counts(tmp_path / "moves.csv")


def test_surveys_are_not_taken_for_counts(tmp_path):
    (tmp_path / "surveys.csv").write_text("reef,year,cover\nx,2000,0.1\n")
    with pytest.raises(DataError, match="read_surveys"):
        states.fit(tmp_path / "surveys.csv")


def test_own_state_names():
    table = pd.DataFrame([[1, 2], [3, 4]], index=["low", "high"], columns=["low", "high"])
    assert as_counts(table, states=["high", "low"]).to_numpy().tolist() == [[4, 3], [2, 1]]


def test_values_by_state_follow_their_labels():
    assert list(as_initial({"b": 3}, ["A", "B"])) == [0, 3]
    expected = [[0.1, 0.2], [0.3, 0.4]]
    by_cover = {"macroalgae": [0.2, 0.4], "coral": [0.1, 0.3]}
    for form in (expected, {"B": (0.3, 0.4), "A": (0.1, 0.2)}, by_cover):
        assert as_state_cover(form, ["A", "B"]).to_numpy().tolist() == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": {"Z": 1}}, "unknown state 'Z'"),
        ({"initial": [0.5, 0.5]}, "fractional"),
        ({"initial": [1, 2, 3]}, "each of A, B"),
        ({"state_cover": [[0.6, 0.6], [0.1, 0.1]]}, "at most 1"),
        ({"state_cover": [0.1, 0.2]}, "for each of"),
        ({"prior": 0}, "prior must"),
        ({"draws": 2.5}, "draws must"),
        ({"boundaries": states.Boundaries()}, "already classified"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(DataError, match=message):
        states.fit([[1, 2], [3, 4]], **options)
