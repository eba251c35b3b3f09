"""What holds for every command in the parser, on every platform."""

import argparse
import io
import shutil
import sys
from pathlib import Path

import pytest

import reefstan as rs
from reefstan._util.files import check_writable, write_text
from reefstan._util.resources import data_file
from reefstan.cli import _OUTPUTS, build_parser, main
from reefstan.cli._flags import model_options
from reefstan.results.registry import MODELS


def leaves(parser, words=()):
    branches = [a for a in parser._actions if isinstance(a, argparse._SubParsersAction)]
    for name, child in branches[0].choices.items() if branches else ():
        yield from leaves(child, (*words, name))
    if not branches:
        yield " ".join(words), parser


COMMANDS = dict(leaves(build_parser()))
OUTPUTS = {
    f"{command} {action.dest}": (command, action)
    for command, parser in COMMANDS.items()
    for action in parser._actions
    if action.dest in _OUTPUTS and any(a.dest in ("file", "setup") for a in parser._actions)
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    main(["cores", "example", str(folder)])
    main(["points", "simulate", str(folder / "points.csv"), "--states", "3"])
    rs.simulate(reefs=2, sites=1, years=(2001, 2008)).surveys.to_csv(folder / "surveys.csv")
    return folder


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("case", OUTPUTS)
def test_no_output_may_name_an_input(case, samples, here, capsys):
    command, output = OUTPUTS[case]
    shutil.copytree(samples, here, dirs_exist_ok=True)
    file = {"cores": "simulated_core.csv", "points": "points.csv"}.get(command.split()[0])
    by_role = {"file": file or "surveys.csv", "setup": "synthetic.toml"}
    inputs = [by_role[a.dest] for a in COMMANDS[command]._actions if a.dest in by_role]
    before = Path(inputs[0]).read_bytes()
    # The same file under the name that the output has.
    target = {"plot": "same.png", "tables": inputs[0]}.get(output.dest, "report.html")
    if target != inputs[0]:
        Path(target).hardlink_to(inputs[0])
    in_folder = output.dest == "output" and output.metavar == "FOLDER"
    words = [*command.split(), *inputs, *output.option_strings[:1], "." if in_folder else target]
    assert main(words) == 2
    message = capsys.readouterr().err
    assert ("not a writable folder" if output.dest == "tables" else "already an input") in message
    assert Path(inputs[0]).read_bytes() == Path(target).read_bytes() == before


@pytest.mark.filterwarnings("always")
def test_a_table_steps_aside_for_an_input_of_its_name(here, capsys):
    Path("counts.csv").write_text(counts := data_file("states/caribbean.csv").read_text())
    assert main(["states", "counts.csv", "--counts", "--draws", "400", "-o", "."]) == 0
    assert Path("counts.csv").read_text() == counts
    assert "counts-2.csv was written instead" in capsys.readouterr().err
    assert Path("counts-2.csv").exists()


def test_a_file_that_an_input_names_is_an_input(samples, here, capsys):
    shutil.copytree(samples, here, dirs_exist_ok=True)
    assert main(["cores", "simulate", "synthetic.toml", "approximate_sea_level.csv"]) == 2
    curve = data_file("cores/approximate_sea_level.csv").read_text()
    assert Path("approximate_sea_level.csv").read_text() == curve


def test_a_file_that_another_program_holds_costs_nothing(here, monkeypatch):
    def replace_as_on_windows(source, target, replace=Path.replace):
        if target.name == "open.csv":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    Path("open.csv").write_text("old")
    Path("open-2.csv").write_text("the user's")
    monkeypatch.setattr(Path, "replace", replace_as_on_windows)
    with pytest.warns(rs.ReefstanWarning, match="open in another program"):
        assert write_text("new", "open.csv") == Path("open-3.csv")
    found = {file.name: file.read_text() for file in here.iterdir()}
    assert found == {"open.csv": "old", "open-2.csv": "the user's", "open-3.csv": "new"}


def test_a_missing_drive_is_named(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(rs.DataError, match="no drive"):
        patch.setattr(Path, "exists", lambda _: False)
        check_writable("fit.nc")


def test_any_name_prints_in_a_windows_code_page(here, monkeypatch):
    Path("s.csv").write_text("reef,year,cover\nKāneʻohe,2001,30\nKāneʻohe,2002,40\n", "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert main(["inspect", "s.csv", "--units", "percent"]) == 0
    assert rb"K\u0101ne\u02bbohe" in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize(
    ("flag", "meaning"), [("--ahead", ("--forecast", "--horizon")), ("--output", ("--save", "-o"))]
)
def test_one_act_has_one_flag(flag, meaning):
    for command, parser in COMMANDS.items():
        known = parser._option_string_actions
        for older in known.keys() & meaning:
            assert known[older] is known.get(flag), f"{command} {older}"


@pytest.mark.parametrize("command", ["fit", "backtest"])
def test_flags_reach_the_models_that_take_them(command):
    parser = COMMANDS[command]
    assert list(parser._option_string_actions["--model"].choices) == list(MODELS)
    args = parser.parse_args(["s.csv", "--covariates", "DHW", "--by-region", "--forgetting", "0.9"])
    assert model_options(args, ["bleaching", "disturbance"]) == {
        "bleaching": {"forgetting": 0.9},
        "disturbance": {"covariates": ["DHW"], "regions": "region"},
    }
    with pytest.raises(rs.DataError, match="Only the bleaching model takes forgetting"):
        model_options(args, ["disturbance"])
    with pytest.warns(rs.ReefstanWarning, match="bleaching model takes no covariates"):
        model_options(parser.parse_args(["s.csv", "--covariates", "DHW"]), ["bleaching"])
