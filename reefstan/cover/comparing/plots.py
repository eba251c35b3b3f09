"""The picture of a ranking."""

import pandas as pd
from matplotlib.figure import Figure

from reefstan._util.plotting import COLOURS, GREY, mark_simulated, new_figure, wrapped
from reefstan.results.loo import is_clear


def plot_differences(ranking: pd.DataFrame, *, simulated: bool = False) -> Figure:
    """Each model's ELPD minus that of the first, with two standard errors either way."""
    figure, ((ax,),) = new_figure(size=(6, 1.1 + 0.45 * len(ranking)))
    ax.axvline(0, color=GREY, linestyle="--", linewidth=1)
    for at, row in enumerate(ranking.itertuples()):
        tone = COLOURS[is_clear(row.elpd_diff, row.diff_se)]
        ax.errorbar(row.elpd_diff, at, xerr=2 * row.diff_se, fmt="o", color=tone)
        if at:
            where = {"xytext": (-4, 6), "textcoords": "offset points", "ha": "right"}
            ax.annotate(f"{row.elpd_diff:z.1f}".replace("-", "−"), (row.elpd_diff, at), **where)
    ax.set_yticks(range(len(ranking)), [wrapped(name, 20) for name in ranking["model"]])
    ax.set_ylim(len(ranking) - 0.6, -0.5)
    ax.tick_params(labelsize=10)
    ax.set_xlabel("ELPD difference (further left predicts worse)")
    return mark_simulated(figure, simulated)
