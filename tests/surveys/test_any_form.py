"""Write random surveys in a random form, and read back the same surveys."""

import csv
import datetime as dt
import io
import warnings

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from reefstan.errors import DataError
from reefstan.surveys import read_surveys

seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)

REEFS = ["21529S", "Récif São João", "O'Brien, north", 'The "Wall"', "1E5", "A;B", "All Saints"]
SITES = ["01", "2", "SE", "10.5", "back reef"]
DATES = {
    "iso": lambda date: date.isoformat(),
    "day first": lambda date: date.strftime("%d/%m/%Y"),
    "month first": lambda date: f"{date.month}/{date.day}/{date.year}",
    "named month": lambda date: date.strftime("%d-%b-%y"),
    "excel": lambda date: str((date - dt.date(1899, 12, 30)).days),
}

# Cover is in tenths of a percent, so that every form can write it exactly.
truths = st.dictionaries(
    st.tuples(st.sampled_from(REEFS), st.sampled_from(SITES), st.integers(1990, 2020)),
    st.integers(0, 1000),
    min_size=1,
    max_size=12,
)
forms = st.fixed_dictionaries(
    {
        "shape": st.sampled_from(["wide", "long", "years as columns"]),
        "when": st.sampled_from(["year", *DATES]),
        "day": st.dates(dt.date(2001, 1, 1), dt.date(2001, 12, 31)),
        "units": st.sampled_from(["percent", "fraction", "signs", "counts"]),
        "transects": st.booleans(),
        "decimal": st.sampled_from(".,"),
        "missing": st.sampled_from(["", "NA", "ND", "No data", "n/a"]),
        "heading": st.sampled_from([str, str.upper, str.title, " {} ".format]),
        "title": st.sampled_from([[], [["Reef survey, 2021"], []], [["Exported", "2021-03-04"]]]),
        "total": st.sampled_from([None, "Total", "Grand Total", "Mean"]),
        "file": st.sampled_from([",", ";", "\t", "xlsx"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "line end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
)


def written(tenths, form):
    if tenths is None:
        return form["missing"]
    text = {
        "percent": f"{tenths / 10:g}",
        "fraction": f"{tenths / 1000:g}",
        "signs": f"{tenths / 10:g}%",
        "counts": str(tenths),
    }[form["units"]]
    return text.replace(".", form["decimal"])


def records(truth, form):
    """One dictionary for each row of the file."""
    samples = {}
    for (reef, site, year), tenths in [*truth.items(), (("21529S", "01", 1989), None)]:
        spread = 0 if tenths is None else min(tenths, 1000 - tenths, 7)
        for transect, shift in enumerate([-spread, spread] if form["transects"] else [0]):
            place = samples.setdefault((reef, site, str(transect)), {})
            place[year] = None if tenths is None else tenths + shift
    years = sorted({year for place in samples.values() for year in place})
    for (reef, site, transect), place in samples.items():
        keys = {"reef": reef, "site": site, "transect": transect}
        if form["shape"] == "years as columns":
            yield keys | {str(year): written(place.get(year), form) for year in years}
            continue
        for year, tenths in place.items():
            if form["when"] == "year":
                row = keys | {"year": str(year)}
            else:
                row = keys | {"sample date": DATES[form["when"]](form["day"].replace(year=year))}
            parts = {"Hard coral": tenths, "Sand": None if tenths is None else 1000 - tenths}
            if form["shape"] == "wide":
                yield row | {name: written(part, form) for name, part in parts.items()}
            else:
                yield from (row | {"group": n, "cover": written(p, form)} for n, p in parts.items())


def save(truth, form, random, folder):
    table = list(records(truth, form))
    columns = list(table[0])
    random.shuffle(table)
    random.shuffle(columns)
    if form["total"]:
        table.append({"reef": form["total"], list(table[0])[-1]: "1234"})
    rows = [[row.get(column, "") for column in columns] for row in table]
    rows.insert(random.randrange(len(rows)), random.choice([[], [""] * len(columns)]))
    rows = [*form["title"], [form["heading"](column) for column in columns], *rows]
    if form["file"] == "xlsx":
        book = openpyxl.Workbook()
        sheet = book.create_sheet("Benthos")
        for row in rows:
            sheet.append(row)
        book.save(folder / "surveys.xlsx")
        return folder / "surveys.xlsx"
    text = io.StringIO(newline="")
    dialect = {"lineterminator": form["line end"], "quoting": form["quoting"]}
    csv.writer(text, delimiter=form["file"], **dialect).writerows(rows)
    (folder / "surveys.csv").write_bytes(text.getvalue().encode(form["encoding"]))
    return folder / "surveys.csv"


def read_quietly(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return read_surveys(path, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("forms")


@settings(seeded, max_examples=200)
@given(truths, forms, st.randoms(use_true_random=True))
def test_any_form_reads_back(folder, truth, form, random):
    path = save(truth, form, random, folder)
    try:
        surveys = read_quietly(path, total=1000 if form["units"] == "counts" else None)
    except DataError as error:
        # Only a lone series of small numbers may leave its units open.
        assert form["shape"] == "years as columns" and "units='percent'" in str(error)
        surveys = read_quietly(path, units=form["units"])
    found = {row[:3]: row[3] for row in surveys.frame.itertuples(index=False, name=None)}
    assert found == pytest.approx({key: tenths / 1000 for key, tenths in truth.items()})


@settings(seeded, max_examples=150)
@given(truths, forms, st.randoms(use_true_random=True))
def test_a_damaged_file_gives_surveys_or_a_data_error(folder, truth, form, random):
    path = save(truth, form, random, folder)
    content = bytearray(path.read_bytes())
    for _ in range(3):
        start = random.randrange(len(content) + 1)
        end = start + random.choice([0, 1, 5, len(content)])
        content[start:end] = random.choice([b"", b'"', b",", b"\n", b"9", b"-", b"\xff", b"%"])
    path.write_bytes(content)
    try:
        frame = read_quietly(path).frame
    except DataError as error:
        assert path.name in str(error)
    else:
        assert frame["cover"].between(0, 1).all()
