"""The page that every report is, and the grids of panels on it."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from reefstan._util.plotting import new_figure, panels, to_png
from reefstan.results.report import Report


def test_the_contents_lead_to_each_section_and_folded_table():
    report = Report("Title").notice("The verdict")
    for rows in (2, 40, 3, 4):
        report.heading("<b>").table(f"of_{rows}", pd.DataFrame({"x": range(rows)}))
    page = Report("Outer").heading("First").extend(report).render()
    links = re.findall(r'href="#([^"]+)">([^<]+)', page)
    assert [text for _, text in links] == ["First", *["&lt;b&gt;"] * 2, "of 40", *["&lt;b&gt;"] * 2]
    assert [target for target, _ in links] == re.findall(r' id="([^"]+)"', page)
    assert page.count("<details") == 1
    assert re.findall("The verdict|<nav|<h2", report.render())[:3] == ["The verdict", "<nav", "<h2"]


@pytest.mark.parametrize(
    ("target", "href"),
    [
        ("../my status/#1.html", "../my%20status/%231.html"),
        ("https://example.org/?a=1&b=2", "https://example.org/?a=1&amp;b=2"),
        ("javascript:alert(1)", "javascript%3Aalert%281%29"),
    ],
)
def test_a_link_is_a_file_or_a_web_address_and_stands_under_the_title(target, href):
    page = Report("Title").text("Body").link("<other>", target).render()
    assert page.index(f'<a href="{href}">&lt;other&gt;</a>') < page.index("Body")


@pytest.mark.parametrize("count", [1, 4, 5, 7])
def test_panels_fill_every_row(count):
    figure, axes = panels(count, sharex=True, sharey=True)
    specs = [ax.get_subplotspec() for ax in axes]
    assert len(specs) == len(figure.axes) == count
    filled = sum(len(spec.colspan) for spec in specs)
    assert filled == np.prod(specs[0].get_gridspec().get_geometry())


def test_a_title_longer_than_its_figure_is_not_cut():
    figure, _ = new_figure(size=(2, 2))
    figure.suptitle("A reef with a very long name " * 3)
    picture = imread(io.BytesIO(to_png(figure, dpi=40)))
    assert picture.shape[1] > 4 * 40
    assert (picture[:, [0, -1]] == 1).all()


def test_letters_that_the_font_lacks_come_from_another(monkeypatch):
    # Matplotlib ships this font, which has the letter; a system's fonts vary.
    monkeypatch.setattr("reefstan._util.plotting._fallback_fonts", lambda: ["STIXGeneral"])
    figure, ((ax,),) = new_figure(size=(2, 2))
    ax.set_yticks([0], ["の"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        to_png(figure, dpi=40)
    monkeypatch.setattr("reefstan._util.plotting._fallback_fonts", list)
    with pytest.warns(UserWarning, match="missing from font"):
        to_png(new_figure(size=(2, 2))[0].suptitle("の").figure, dpi=40)
