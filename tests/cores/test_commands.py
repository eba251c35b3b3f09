"""The command line, the report and an analysis folder, on the bundled example."""

import pandas as pd
import pytest

import reefstan
from reefstan import cores
from reefstan.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::reefstan.errors.DiagnosticWarning")

CORE, SETUP = "simulated_core.csv", "synthetic.toml"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["cores", "example", "."]) == 0
    return tmp_path


def test_fit_writes_a_fit_a_report_and_tables(folder):
    name = "<b>$deep$"
    for file in (folder / CORE, folder / SETUP):
        file.write_text(file.read_text().replace("shallow", name))
    short = "--runs 2 --rungs 2 --warmup 200 --draws 20 --thin 2 --folds 2 --quiet"
    outputs = "--save fit.nc --report report.html --tables tables"
    model = "--dates simulated_dates.csv --free epsilon --prior epsilon 0.05 0.1"
    assert main(f"cores fit {CORE} {SETUP} {model} {short} {outputs}".split()) == 0
    fit = reefstan.load("fit.nc")
    assert (fit.free, fit.priors.epsilon, len(fit.dates)) == (("epsilon",), (0.05, 0.1), 5)
    page = (folder / "report.html").read_text()
    assert "sea-level curve is approximate" in page
    assert name not in page
    assert "&lt;b&gt;$deep$" in page
    assert pd.read_csv("tables/held_out.csv")["simulated"].all()


def test_simulate_and_inspect(folder, capsys):
    assert main(["cores", "simulate", SETUP, "again.csv"]) == 0
    assert (folder / "again.csv").read_text() == (folder / CORE).read_text()
    assert main(["cores", "inspect", CORE, SETUP, "--classes", "shallow=deep"]) == 0
    assert "needs over 18 m of water" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("example .", "already exists"),
        (f"fit {CORE} {SETUP} --save {CORE}", "would overwrite"),
        (f"fit {CORE} {SETUP} --folds 99", "folds must be"),
        ("inspect simulated_dates.csv", "Pass --label with"),
    ],
)
def test_mistakes_stop_before_any_work(folder, capsys, command, message):
    before = (folder / CORE).read_bytes()
    assert main(["cores", *command.split()]) == 2
    assert message in capsys.readouterr().err
    assert (folder / CORE).read_bytes() == before


def test_an_analysis_folder_runs(folder):
    (folder / "analysis.toml").write_text(
        f"""experiment = "reef-cores"
        seed = 1
        [[fit]]
        name = "two"
        core = "{CORE}"
        setup = "{SETUP}"
        setup_is_truth = true
        changes = {{ epsilon = 0.07 }}
        free = ["epsilon", "alpha_s"]
        surface = ["alpha_s", "epsilon"]
        keep_figures = ["surface"]
        runs = 2
        rungs = 1
        warmup = 100
        draws = 20
        thin = 2
        """
    )
    results = reefstan.analysis.run(folder, cores=1, progress=False)
    assert results.tables["parameters"]["truth"].tolist() == [0.07, -0.03]
    assert results.tables["sampling"]["simulated"].all()
    assert (folder / "results" / "two_surface.png").is_file()


def test_figures_say_that_they_are_simulated_and_approximate(fit):
    for figure in (cores.plot_ages(fit), cores.plot_simulation(cores.simulate(fit.setup))):
        assert "approximate sea level (simulated data)" in figure.get_suptitle()
        assert figure.axes[0].yaxis_inverted()
