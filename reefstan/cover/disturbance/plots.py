"""Past disturbances as a picture."""

import pandas as pd
from matplotlib.figure import Figure

from reefstan._util.plotting import mark_simulated, new_figure, shortened
from reefstan.cover.disturbance.result import DisturbanceFit


def plot_disturbances(fit: DisturbanceFit) -> Figure:
    """Each reef's probability of a disturbance in each year; grey outside its surveys.

    Reefs run from north to south if the surveys have latitudes.
    """
    table, years, surveys = fit.disturbances(), fit.grid.years[1:], fit.surveys.table
    rows = pd.DataFrame({"reef": fit.grid.reefs, "label": fit.grid.reefs})
    if "site" in table:
        rows = fit.grid.sites.assign(label=fit.grid.site_labels)
    if "latitude" in surveys:
        north = rows["reef"].map(surveys.groupby("reef")["latitude"].mean())
        rows = rows.loc[north.sort_values(ascending=False, kind="stable").index]
    reefs = list(rows["label"])
    table = table.merge(rows).pivot(index="label", columns="year", values="probability")
    figure, axes = new_figure(size=(8, 1.8 + 0.13 * len(reefs)))
    ax = axes[0, 0]
    image = ax.imshow(
        table.reindex(index=reefs, columns=years).to_numpy(),
        cmap="YlOrRd",
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(years[0] - 0.5, years[-1] + 0.5, len(reefs) - 0.5, -0.5),
    )
    ax.set_facecolor("#DDDDDD")
    ax.grid(False)
    ax.locator_params(axis="x", integer=True)
    labels = rows["reef"].map(shortened)
    if "site" in rows:
        labels += " / " + rows["site"].map(lambda site: shortened(site, 16))
    ax.set_yticks(range(len(reefs)), labels, fontsize=7)
    figure.colorbar(image, location="top", aspect=50, label="Probability of a disturbance")
    return mark_simulated(figure, fit.simulated)
