import copy
import csv
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan._util.plotting import to_png
from reefstan.cover.comparing import verdict
from reefstan.results.loo import Loo

AWKWARD = ["<script>alert(1)</script>", "=SUM(A1)", r"$\frac{$ & _récif", "01"]


def test_the_ranking_pairs_the_surveys(pooled_fits):
    comparison = rs.compare(pooled_fits)
    assert comparison.ranking["model"].iloc[-1] == "complete"
    best, worst = (pooled_fits[n].loo().pointwise["elpd"] for n in (comparison.best, "complete"))
    gap, se = (best - worst).sum(), np.sqrt(len(best)) * np.std(best - worst)
    assert f"“complete” (ELPD difference {gap:.1f}, SE {se:.1f})" in comparison.verdict


@pytest.mark.parametrize(
    ("gap", "se", "provisional", "opening", "words"),
    [
        (30, 5, [], "The best model is “a”.", "clearly better"),
        (30, 5, ["b"], "“a” ranks first, but only provisionally.", "in doubt"),
        (30, 20, [], "No single model is best", "cannot tell"),
        (3, 0.5, [], "No single model is best", "cannot tell"),
    ],
)
def test_a_difference_is_clear_only_if_it_is_large_and_certain(
    gap, se, provisional, opening, words
):
    ranking = pd.DataFrame(
        {
            "model": ["a", "b"],
            "elpd": [0, -gap],
            "se": 9,
            "elpd_diff": [0, -gap],
            "diff_se": [0, se],
        }
    )
    statement = verdict.ranking_statement(ranking, provisional)
    assert statement.startswith(opening)
    assert words in statement


def test_a_lead_that_rests_on_unreliable_surveys_does_not_hold():
    def scores(elpd, k):
        return Loo(pd.DataFrame({"elpd": elpd, "pareto_k": k}), 1, 0.7)

    lead, behind = np.repeat([2.0, 0], [10, 90]), scores(np.zeros(100), 0.9)
    assert verdict.lead_holds(scores(lead, 0.9 * (lead == 0)), behind)
    assert not verdict.lead_holds(scores(lead, 0.9 * (lead > 0)), behind)


def test_fits_that_failed_their_diagnostics_win_only_provisionally(pooled_fits):
    fits = {name: pooled_fits[name] for name in ("partial", "complete")}
    assert not fits["partial"].diagnose(warn=False).ok
    assert rs.compare(fits).verdict.startswith("“partial” ranks first, but only provisionally")


def test_another_fits_scores_are_refused(pooled_fits):
    with pytest.raises(rs.DataError, match="loo\\['complete'\\] does not belong"):
        rs.compare(pooled_fits, loo={"complete": pooled_fits["partial"].loo()})


@pytest.mark.parametrize(
    ("scale", "change", "words"),
    [
        ("logit cover", lambda table: table, "It scores logit cover"),
        ("cover", lambda table: table[1:], "It does not score the same surveys"),
        ("cover", lambda table: table.assign(elpd=table["elpd"].shift()), "No ELPD: 1 of"),
    ],
)
def test_scores_that_cannot_be_compared_are_not_ranked(pooled_fits, scale, change, words):
    odd, loo = copy.copy(pooled_fits["partial"]), pooled_fits["partial"].loo()
    odd.loo_scale, odd.loo = scale, lambda: replace(loo, pointwise=change(loo.pointwise))
    comparison = rs.compare({"odd": odd, "complete": pooled_fits["complete"]})
    assert list(comparison.ranking["model"]) == ["complete"]
    assert f"“odd” is not ranked. {words}" in comparison.verdict


def test_the_verdict_says_whether_to_trust_it(pooled_fits):
    fit = pooled_fits["complete"]
    figures = {"rhat": 1.0, "ess_bulk": 900, "ess_tail": 900, "ebfmi": 1, "divergences": 0}
    sound = replace(fit.diagnose(warn=False), problems=(), **figures)
    divergent = replace(sound, divergences=12, problems=("divergences",))
    loos = {"a": fit.loo(), "b": fit.loo()}
    assert verdict.trust_statement({"a": sound, "b": sound}, loos).startswith("Every fit passed")
    assert "“b” (12 divergent draws)" in verdict.trust_statement({"a": sound, "b": divergent}, loos)
    assert verdict.trust_statement({"a": divergent, "b": sound}, loos).startswith("Do not rely")


@pytest.mark.parametrize("change", ["one fewer", "one altered"])
def test_fits_of_different_observations_are_refused(pooled_fits, brief_fit, change):
    frame = pooled_fits["complete"].surveys.frame
    if change == "one altered":
        frame.loc[2, "cover"] += 0.001
    other = brief_fit(rs.Surveys(frame.drop(index=2) if change == "one fewer" else frame))
    with pytest.raises(rs.DataError, match="different observations.*1 differ.*Simulated reef 1"):
        rs.compare({"all": pooled_fits["complete"], "other": other})


def test_the_report_stands_alone_and_keeps_names_as_text(bleaching_train, brief_fit, tmp_path):
    frame = bleaching_train.frame
    frame["reef"] = frame["reef"].map(dict(zip(bleaching_train.reefs, AWKWARD, strict=True)))
    surveys = rs.Surveys(frame, simulated=True)
    comparison = rs.compare({"<b>$a": brief_fit(surveys, draws=100)})
    page = comparison.to_html(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "<b>" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt;" in page
    assert (
        page.index("Simulated data") < page.index("is the bleaching model") < page.index("<table")
    )
    sources = re.findall(r'(?:src|href)="(?!#)([^"]{0,22})', page)
    assert len(sources) >= 4
    assert set(sources) == {"data:image/png;base64,"}
    assert tmp_path / "ranking.csv" in comparison.to_csv(tmp_path)
    with (tmp_path / "pointwise.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {row["reef"] for row in rows} == {AWKWARD[0], "'=SUM(A1)", *AWKWARD[2:]}
    assert {row["simulated"] for row in rows} == {"True"}


def test_trajectory_panels_show_the_surveys(pooled_fits, bleaching_truth):
    fit, everything = pooled_fits["partial"], bleaching_truth.surveys
    figure = rs.plots.plot_trajectories(
        fit, reefs="Simulated reef 2", through=2010, held_out=everything
    )
    (ax,) = figure.axes
    drawn = {
        marker: sorted(
            y for line in ax.lines if line.get_marker() == marker for y in line.get_ydata()
        )
        for marker in "o^"
    }
    frame = everything.select(reefs="Simulated reef 2").frame
    assert drawn["o"] == sorted(frame["cover"][frame["year"] <= 2008])
    assert drawn["^"] == sorted(frame["cover"][frame["year"] > 2008])
    assert "simulated" in figure.get_suptitle()
    assert to_png(figure).startswith(b"\x89PNG")
