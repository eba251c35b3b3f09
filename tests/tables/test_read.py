import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest

from reefstan.errors import DataError
from reefstan.tables import grid, read_table, workbook

CELLS = [["Davies Reef", "01", "12.5"], ["21529S", "2", "7"]]


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("reef,site,cover\nDavies Reef,01,12.5\n21529S,2,7", [2, 3]),
        ("reef\tsite\tcover\t\rDavies Reef\t01\t12.5\t\r21529S\t2\t7\t\r\t\t\t\r", [2, 3]),
        ("reef|site|cover\nDavies Reef|01|12.5\n21529S|2|7\n", [2, 3]),
        ("sep=;\nreef;site;cover\nDavies Reef;01;12.5\n21529S;2;7\n", [3, 4]),
        ('reef site  cover\n"Davies Reef" 01 12.5\n  21529S\t2 7 \n', [2, 3]),
        ('reef, site, cover\n "Davies Reef",="01", 12.5\u00a0\n21529S ,2,7\n', [2, 3]),
        ("Survey, 2020\n\nreef;site;cover\n\nDavies Reef;01;12.5\n;;\n21529S;2;7\n", [5, 7]),
        ("Title,,\nBy,AIMS,\nreef,site,cover\nDavies Reef,01,12.5\n21529S,2,7\n", [4, 5]),
        ("# one, two, three\nreef,site,cover\nDavies Reef,01,12.5\n21529S,2,7\n", [3, 4]),
        ("reef,site,cover\nDavies Reef,01,12.5\nreef,site,cover\n21529S,2,7\n", [2, 4]),
    ],
)
def test_every_form_gives_the_same_cells_and_true_line_numbers(saved, text, lines):
    table = read_table(saved(text))
    assert table.columns == ("reef", "site", "cover")
    assert table.cells.tolist() == CELLS
    assert table.lines.tolist() == lines
    assert table.source == "table.csv"


def test_lines_stay_true_after_a_cell_of_several_lines(saved):
    table = read_table(saved('reef,note,cover\nA,"two\nlines",1\nB,,x\n'))
    with pytest.raises(DataError, match="table.csv, row 4, column 'cover'"):
        table.numbers("cover")


@pytest.mark.parametrize("note", ["Ana; Bo", '"Ana; Bo"'])
def test_semicolons_in_a_column_of_notes_are_not_the_delimiter(saved, note):
    table = read_table(saved(f"reef,by,cover\nA,{note},1\nB,{note},2\nC,{note},3\nD,{note},4\n"))
    assert table.numbers("cover").tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "text", ["0.0 -5.5 \n10  -4.25 \n", "0\t-5.5\r10\t-4.25\r\t\r", "0,0 -5,5\n10,0 -4,25\n"]
)
@pytest.mark.parametrize("header", [False, None])
def test_a_file_without_a_header_keeps_its_first_row(saved, text, header):
    table = read_table(saved(text), header=header)
    assert table.numbers(0).tolist() == [0, 10]
    assert table.numbers(1).tolist() == [-5.5, -4.25]


def test_an_optional_header_is_taken_when_it_is_there(saved):
    table = read_table(saved("depth code\n0.2 3\n0.4 1\n"), header=None)
    assert table.columns == ("depth", "code")
    assert table.lines.tolist() == [2, 3]


def test_header_by_row_number_and_under_unnamed_row_names(saved):
    assert read_table(saved("a,b\nreef,cover\nA,1\n"), header=2).columns == ("reef", "cover")
    assert read_table(saved(",reef,cover\n1,A,2\n2,B,3\n")).text("reef").tolist() == ["A", "B"]


def test_columns_are_found_in_any_case_and_spacing(saved):
    table = read_table(saved("Reef  Name,HARD_CORAL\nA,1\n"))
    assert table.find("nope", "hard coral") == "HARD_CORAL"
    assert table.text("reef_name").tolist() == ["A"]
    with pytest.raises(DataError, match="no column 'hard corl'. Did you mean 'HARD_CORAL'"):
        table.text("hard corl")


def test_two_different_columns_of_one_name_are_refused_only_when_used(saved):
    table = read_table(saved("reef,cover,cover\nA,1,2\n"))
    assert table.text("reef").tolist() == ["A"]
    with pytest.raises(DataError, match="columns 2, 3 are all called 'cover'"):
        table.numbers("cover")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("reef,cover\n", "no rows of data"),
        ("reef,year,cover\nA,2000,12\nA,2001,12,5\nA,2002,9\n", "row 3: more cells"),
        ("reef,cover,note\nA,12,\nA,12,5,\nA,9,\nA,8,\n", "row 3: more cells"),
        ('reef,year,cover\nA,2000,1\n"B,2001,2\nC,2002,3\n', "row 3: a quotation mark"),
        ('reef,year,cover\n"A,2000,1\nB,2001,2\nC",2002,3\n', "row 2: a quotation mark"),
        ('"reef","cover"\n"A","12.5"\n"B","3', "row 3: a quotation mark"),
        ("<!DOCTYPE html><html>Sign in</html>", "web page"),
    ],
)
def test_broken_files_are_refused(saved, text, message):
    with pytest.raises(DataError, match=message):
        read_table(saved(text), expect=["reef", "cover"])


def test_limits_are_enforced(saved, monkeypatch):
    with pytest.raises(DataError, match="limit of 16,384 columns"):
        read_table(saved("a," * 20_000 + "\n1,2\n"))
    with pytest.raises(DataError, match="limit of 5,000,000 rows"):
        read_table(saved("1\n" * 5_000_001))
    monkeypatch.setattr(grid, "MAX_CELLS", 5)
    with pytest.raises(DataError, match="limit of 5 cells"):
        read_table(saved("a,b\n1,2\n3,4\n"))


def test_a_dataframe_reads_like_its_clean_file():
    frame = pd.DataFrame(
        {
            "site": [1.0, np.nan],
            "when": pd.to_datetime(["2004-06-12", None]),
            "count": pd.array([None, 3], dtype="Int64"),
            "cover": [0.1 + 0.2, 1e-7],
        },
        index=pd.Index(["A ", "B"], name="reef"),
    )
    table = read_table(frame)
    assert table.cells[:, :4].tolist() == [["A", "1", "2004-06-12", ""], ["B", "", "", "3"]]
    assert table.numbers("cover").tolist() == [0.1 + 0.2, 1e-7]


@pytest.fixture
def book(tmp_path):
    def save(formats=(), **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
            for cell, style in formats:
                page[cell].number_format = style
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_a_workbook_reads_as_excel_shows_it(book):
    rows = [["Title"], [], ["site", "cover", "date"], [1, 0.125, dt.datetime(2004, 6, 12)]]
    table = read_table(book([("A4", "00"), ("B4", "0.0%")], notes=[["Read me"]], data=rows))
    assert table.cells.tolist() == [["01", "12.5%", "2004-06-12"]]
    assert table.lines.tolist() == [4]


def test_two_sheets_of_tables_need_a_choice(book):
    path = book(north=[["reef", "cover"], ["A", 1]], south=[["reef", "cover"], ["B", 2]])
    with pytest.raises(DataError, match="'north', 'south'. Pass sheet="):
        read_table(path)
    for sheet in ("South", 2):
        assert read_table(path, sheet=sheet).text("reef").tolist() == ["B"]
    with pytest.raises(DataError, match="Did you mean 'south'"):
        read_table(path, sheet="suoth")


def test_expected_names_pick_the_sheet(book):
    path = book(key=[["code", "meaning"], ["HC", "coral"]], data=[["reef", "cover"], ["A", 1]])
    assert read_table(path, expect=["reef", "cover"]).text("reef").tolist() == ["A"]


def test_a_truncated_or_oversized_workbook_is_refused(book, saved, monkeypatch):
    path = book(data=[["reef", "cover"], ["A", 1]])
    with pytest.raises(DataError, match="cut.xlsx is damaged"):
        read_table(saved(path.read_bytes()[:1000], "cut.xlsx"))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(DataError, match="unpacks to more than"):
        read_table(path)


def test_the_real_point_and_core_files(real_data):
    points = read_table(real_data / "tatoosh/Tatoosh_Intertidal_Transitions_Quadrats.txt")
    assert points.cells.shape == (1500, 31)
    assert points.lines[-1] == 1501
    for path in (real_data / "cores").glob("*.txt"):
        table = read_table(path, header=False)
        numbers = np.column_stack([table.numbers(0), table.numbers(1)])
        assert numbers.ravel().tolist() == [float(word) for word in path.read_text().split()]
