import pandas as pd
import pytest
from matplotlib.figure import Figure

import reefstan as rs
from reefstan import DataError, states
from reefstan._util.resources import data_file
from reefstan.cli import main


@pytest.fixture
def undrawn(monkeypatch):
    """Rendering takes most of a report's time, so only one test does it."""
    for name in ("plane", "posterior", "projection", "scenarios", "effects"):
        monkeypatch.setattr(f"reefstan.states.plots.plot_{name}", lambda *_, **__: Figure())
    monkeypatch.setattr("reefstan.results.report.to_png", lambda _: b"")


def test_report_draws_every_figure_and_keeps_text_as_text(heat_fit):
    html = states.report(heat_fit).render()
    assert html.count("data:image/png") == 5
    assert "&lt;b&gt;north" in html
    assert "<b>north" not in html
    assert "simulated" in html


def test_plots_show_the_fit(surveys_of):
    fit = states.fit(surveys_of({"x": "ABD"}), draws=50)
    plane, projection = states.plot_plane(fit), states.plot_projection(fit, years=3)
    assert plane.axes[0].collections[2].get_offsets().tolist() == [[0.1, 0.4], [0.4, 0.1]]
    assert projection.axes[6].lines[0].get_ydata() == pytest.approx(fit.cover(3)[:, :, 0].mean(0))
    assert all("simulated" in figure.get_suptitle() for figure in (plane, projection))
    with pytest.raises(DataError, match="needs surveys"):
        states.plot_plane(states.fit([[1, 2], [3, 4]], draws=5))


def test_posterior_grid_has_sources_as_columns():
    figure = states.plot_posterior(states.fit([[30, 1], [10, 4]], draws=5))
    p, density = figure.axes[2].lines[0].get_data()
    assert p[density.argmax()] == pytest.approx(10 / 40, abs=0.01)


@pytest.mark.usefixtures("undrawn")
def test_command_on_counts(tmp_path, capsys):
    first, second = (str(data_file(f"states/{n}.csv")) for n in ("caribbean", "great_barrier_reef"))
    command = ["states", first, "--counts", "--draws", "100", "--output", str(tmp_path)]
    assert main([*command, "--against", second]) == 0
    assert "67.52 on 30 df" in capsys.readouterr().out
    assert rs.load(tmp_path / "fit.nc").counts.loc["B", "A"] == 13
    assert main([*command, "--by", "region"]) == 2
    assert "--by goes with surveys" in capsys.readouterr().err


@pytest.mark.usefixtures("undrawn")
@pytest.mark.filterwarnings("ignore::reefstan.DiagnosticWarning")
def test_command_on_surveys(tmp_path, heated):
    file = heated.select(years=(2000, 2002)).to_csv(tmp_path / "surveys.csv")
    flags = "--periods 2001 --coral-boundaries 0.05 0.5 --draws 100 --effects heat --quiet"
    flags += " --chains 1 --warmup 20 --stan-draws 50"
    assert main(["states", str(file), *flags.split(), "--output", str(tmp_path)]) == 0
    counts = pd.read_csv(tmp_path / "counts.csv")
    assert (counts["A"].sum(), counts[list("CDEF")].sum(axis=None)) == (0, 60)
    assert counts["simulated"].all()
    assert set(pd.read_csv(tmp_path / "loo.csv")["model"]) == {"plain", "covariates"}


@pytest.mark.usefixtures("undrawn")
def test_analysis_folder(tmp_path, heated, monkeypatch):
    monkeypatch.setattr("reefstan.experiments.reef_states._REPEATS", 2)
    heated.to_csv(tmp_path / "surveys.csv")
    settings = 'experiment = "reef-states"\nseed = 1\n[model]\ndraws = 100\n'
    file = tmp_path / "analysis.toml"
    file.write_text(settings + '[data]\nfile = "surveys.csv"\n[[tests]]\nby = "region"\n')
    tables = rs.analysis.run(tmp_path, progress=False).tables
    assert tables["surveys_counts"][list("ABCDEF")].sum(axis=None) == 300
    assert list(tables["surveys_tests"]["block"]) == ["reef"]
    file.write_text("published = true\n" + settings)
    table = rs.analysis.run(tmp_path, progress=False).tables["reproduction"]
    assert list(table["reefstan"]) == pytest.approx(list(table["paper"]), rel=0.05, abs=1e-4)
    file.write_text("published = true\n" + settings + "priors = 2\n")
    with pytest.raises(DataError, match="Did you mean 'prior'"):
        rs.analysis.run(tmp_path, progress=False)
