import argparse
import inspect
import shlex

import pytest

from reefstan.analysis.folder import Analysis
from reefstan.cli import main
from reefstan.cli._reading import add_reading_arguments, as_flags
from reefstan.surveys import read_surveys

TEXT = """
    Place;Site;Year;Live
    Davies;01;2001;10,5
    Davies;01;2004;20
    Davis;01;2005;ND
    Rib\x1b[2J;01;2001;-999
    Rib\x1b[2J;01;2002;30
    """
COLUMNS = ["--reef", "place", "--cover", "live"]


def test_inspect_shows_what_was_understood(saved, tmp_path, capsys):
    outputs = {"--plot": "série.png", "--tidy": "tidy.csv", "--left-out": "out.csv"}
    flags = [word for flag, name in outputs.items() for word in (flag, str(tmp_path / name))]
    assert main(["inspect", str(saved(TEXT)), *COLUMNS, "--missing", "-999", *flags]) == 0
    shown = capsys.readouterr().out
    for fact in (
        "3 surveys of 2 sites on 2 reefs, 2001-2004",
        "semicolons",
        "reef 'Place', site 'Site', cover 'Live'",
        "Units: percent",
        "2002-2003 at Davies",
        "2 rows, cover is missing (rows 4, 5)",
        r"Rib\x1b[2J",
    ):
        assert fact in shown
    assert (tmp_path / "série.png").read_bytes().startswith(b"\x89PNG")
    assert read_surveys(tmp_path / "tidy.csv").frame["cover"].tolist() == [0.105, 0.2, 0.3]
    assert (tmp_path / "out.csv").read_text().splitlines()[1] == "4,cover is missing"


@pytest.mark.parametrize(
    ("text", "flags", "remedy"),
    [
        (TEXT, [], "Pass --cover with"),
        (TEXT, COLUMNS, "pass --missing -999."),
        ("reef,year,cover\nA,2001,0.2", [], "--units fraction or --units percent"),
        ("reef,date,cover\nA,3/9/2001,20", ["--year-basis", "report"], "or --no-dayfirst"),
    ],
)
def test_errors_recommend_flags(saved, capsys, text, flags, remedy):
    assert main(["inspect", str(saved(text)), *flags]) == 2
    assert remedy in capsys.readouterr().err


def test_a_recommended_renaming_works_as_printed(saved, capsys):
    path = str(saved("reef,year,cover\nO'Brien,2001,10\nO'Brien,2002,9\nOBrien Rf,2003,20"))
    assert main(["inspect", path]) == 0
    advice = capsys.readouterr().out.split("to join them, pass ")[1].split(".\n")[0]
    assert main(["inspect", path, *shlex.split(advice), "--years", "2002-"]) == 0
    assert "2 surveys of 1 site on 1 reef, 2002-2003" in capsys.readouterr().out


def test_the_input_is_never_overwritten(saved, capsys):
    path = saved("reef,year,cover\nA,2001,20")
    assert main(["inspect", str(path), "--tidy", str(path)]) == 2
    assert "already an input" in capsys.readouterr().err
    assert path.read_text() == "reef,year,cover\nA,2001,20"


def test_every_argument_of_read_surveys_has_a_flag():
    parser = argparse.ArgumentParser()
    add_reading_arguments(parser)
    flags = set(vars(parser.parse_args(["file"])))
    assert set(inspect.signature(read_surveys).parameters) - flags == {"source"}


@pytest.mark.parametrize(
    ("flags", "fact"),
    [
        ("--reef land --reef place --where why=annual", "2 surveys of 2 sites on 2 reefs"),
        ("--no-reef --site land --where why=annual why=storm", "2 surveys of 2 sites on 1 reef"),
        ("--reef land --where why=storm --total coral --total x", "25.00% is 10/40 from row 4"),
    ],
)
def test_flags_choose_rows_and_join_columns(saved, capsys, flags, fact):
    lines = ["X,A,annual,2001,20,5", "Y,A,annual,2001,30,9", "Y,A,storm,2001,10,30"]
    path = saved("\n".join(["land,place,why,year,coral,x", *lines]))
    assert main(["inspect", str(path), *flags.split()]) == 0
    assert fact in capsys.readouterr().out


def test_remedies_with_several_values_become_flags():
    message = "Pass where={'a b': ['x', '']}, site=['s', 't'] or set value= to False."
    expected = "Pass --where 'a b=x' 'a b=', --site s --site t or pass --no-value."
    assert as_flags(message) == expected


@pytest.mark.parametrize(
    ("keys", "covers"),
    [
        ('reef = ["land", "place"]\nwhere = { why = "annual" }', [0.2, 0.4]),
        ('reef = false\nsite = ["land", "why"]', [0.2, 0.6, 0.4]),
        ('reef = "land"\nwhere = { why = ["annual", "storm"] }', [0.4, 0.4]),
    ],
)
def test_an_analysis_takes_the_same_arguments(saved, keys, covers):
    coral = {"N,Kel,annual": 1, "N,Kel,storm": 3, "S,Kel,annual": 2}
    lines = [
        f"{visit},2001,{'Hard coral' if point < hits else 'Sand'}"
        for visit, hits in coral.items()
        for point in range(5)
    ]
    saved("\n".join(["land,place,why,year,what", *lines]))
    settings = f'[data]\nfile = "surveys.csv"\ngroup = "what"\nvalue = false\n{keys}'
    analysis = Analysis(saved(settings, "analysis.toml").parent)
    assert analysis.surveys().frame["cover"].tolist() == pytest.approx(covers)
