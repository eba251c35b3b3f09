import hashlib
import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from reefstan import analysis
from reefstan.analysis.folder import Analysis
from reefstan.cli import main
from reefstan.errors import DataError, ReefstanWarning


def run(folder, **options):
    return analysis.run(folder, cores=1, progress=False, **options)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_run_writes_tables_figure_report_and_provenance(folder, tmp_path):
    results = run(folder)
    assert list(pd.read_csv(results.folder / "means.csv")["mean"]) == [0.4, 0.8, 1.2]
    assert (results.folder / "key.png").read_bytes().startswith(b"\x89PNG")
    text = (results.folder / "provenance.json").read_text()
    digest = hashlib.sha256((folder / "surveys.csv").read_bytes()).hexdigest()
    assert json.loads(text)["data_sha256"] == {"surveys.csv": digest}
    assert json.loads(text)["versions"]["pandas"] == pd.__version__
    assert digest in results.report_file.read_text()
    assert str(tmp_path) not in text + results.report_file.read_text()
    assert (folder / "fits" / ".gitignore").read_text() == "*\n"


def test_only_what_changed_is_fitted_again(folder, toy):
    first = run(folder)
    again = run(folder)
    assert (again.computed, again.reused) == ((), ("1", "2", "3"))
    pd.testing.assert_frame_equal(first.tables["means"], again.tables["means"])
    edit(folder / "analysis.toml", "seed = 1", 'seed = 1\ntitle = "New"\nfactors = [3, 4]')
    assert run(folder).computed == ("4",)
    edit(folder / "analysis.toml", "seed = 1", "seed = 2")
    assert run(folder).computed == ("3", "4")
    edit(folder / "surveys.csv", "70", "71")
    assert run(folder).computed == ("3", "4")
    assert toy.CALLS == [1, 2, 3, 4, 3, 4, 3, 4]


def test_an_interrupted_run_resumes(folder, toy):
    toy.STOP_AT.append(3)
    with pytest.raises(KeyboardInterrupt):
        run(folder)
    assert not (folder / "results").exists()
    toy.STOP_AT.clear()
    assert run(folder).reused == ("1", "2")
    assert toy.CALLS == [1, 2, 3]


def test_a_damaged_fit_is_fitted_again(folder):
    run(folder)
    damaged = next((folder / "fits").glob("*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:50])
    with pytest.warns(ReefstanWarning, match="fitted again"):
        assert len(run(folder).computed) == 1


def test_an_executor_gives_the_same_results(folder):
    expected = run(folder).tables["means"]
    edit(folder / "analysis.toml", "seed = 1", 'seed = 1\nfits = "elsewhere"')
    with ThreadPoolExecutor(2) as executor:
        results = run(folder, executor=executor)
    assert sorted(results.computed) == ["1", "2", "3"]
    pd.testing.assert_frame_equal(results.tables["means"], expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed = 1", "seed = 1\nfactrs = [1]", "'factrs'. Did you mean 'factors'"),
        ("units", "unit", r"'unit' in \[data\]. Did you mean 'units'"),
        ("units =", 'sheet = "x"\nunit =', "Did you mean 'units'"),
        ("[data]", "[dta]", "'dta' is there. Did you mean 'data'"),
        ("[data]", "[sampling]\nchain = 1\n[data]", "Did you mean 'chains'"),
        ('"toy"', '"tooy"', "Did you mean 'toy'"),
        ("format = 1", "format = 2", "Upgrade reefstan"),
        ("surveys.csv", "absent.csv", "--data .* REEFSTAN_DATA"),
        ("[data]", '[selection]\nreefs = ["C"]\n[data]', "no reef 'C'"),
    ],
)
def test_mistakes_are_named_before_any_fit(folder, toy, old, new, message):
    edit(folder / "analysis.toml", old, new)
    with pytest.raises(DataError, match=message):
        run(folder)
    assert toy.CALLS == []


def test_data_are_found_beside_the_settings_then_in_the_data_folder(folder, tmp_path, monkeypatch):
    for name in ("given", "environment"):
        (tmp_path / name / "aims").mkdir(parents=True)
        (tmp_path / name / "aims" / "x.csv").write_text(name)
    monkeypatch.setenv("REEFSTAN_DATA", str(tmp_path / "environment"))
    assert Analysis(folder).data_file("aims/x.csv").read_text() == "environment"
    given = Analysis(folder, data=tmp_path / "given")
    assert given.data_file("aims\\x.csv").read_text() == "given"
    (folder / "x.csv").write_text("beside")
    assert given.data_file("aims/x.csv").read_text() == "beside"
    given.data_file(str(tmp_path / "given" / "aims" / "x.csv"))
    assert list(given.checksums) == ["aims/x.csv", "x.csv"]


def test_a_mistyped_data_folder_is_named(folder, tmp_path):
    with pytest.raises(DataError, match="nowhere is not a folder"):
        run(folder, data=tmp_path / "nowhere")


def test_selection_keeps_reefs_and_years(folder):
    selection = '[selection]\nreefs = ["B"]\nyears = [2001, 2005]\n[data]'
    edit(folder / "analysis.toml", "[data]", selection)
    assert run(folder).tables["means"]["mean"][0] == pytest.approx(0.7)


def test_old_results_go_and_the_users_files_stay(folder):
    results = run(folder).folder
    (results / "notes.csv").write_text("mine")
    edit(folder / "analysis.toml", "seed = 1", 'seed = 1\nname = "../other"')
    run(folder)
    assert {path.name for path in results.glob("*.csv")} == {"notes.csv", "_other.csv"}


def test_tables_of_simulated_surveys_say_so(folder):
    edit(folder / "analysis.toml", "[data]", "[data]\nsimulated = true")
    assert pd.read_csv(run(folder).folder / "means.csv")["simulated"].all()


def test_the_run_command(folder, tmp_path, capsys):
    assert main(["run", str(folder), "--cores", "1", "--quiet"]) == 0
    assert "3 fits run, 0 reused" in capsys.readouterr().out
    assert main(["run", str(tmp_path)]) == 2
    assert "reefstan new" in capsys.readouterr().err


def test_new_points_at_the_users_file_and_overwrites_nothing(folder, tmp_path, capsys):
    study = tmp_path / "it's é"
    study.mkdir()
    (study / "README.md").write_text("mine")
    assert main(["new", str(study), "--surveys", str(folder / "surveys.csv")]) == 0
    assert len(Analysis(study).surveys()) == 4
    assert Analysis(study).title == "it's é"
    assert (study / "README.md").read_text() == "mine"
    assert main(["new", str(study)]) == 2
    assert "already exists" in capsys.readouterr().err
