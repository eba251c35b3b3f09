"""Which models a status report fits."""

from collections.abc import Mapping
from typing import Any

from reefstan.cover.ensemble.members import MOST_SITES, members_for
from reefstan.cover.ensemble.options import EnsembleOptions
from reefstan.errors import check_choice
from reefstan.surveys import Surveys

# Fewer years of surveys say little about how much cover moves in one.
YEARS_TO_LEARN = 5


def fit_arguments(
    surveys: Surveys, regions: Mapping[str, str], outlook: str | None, priors: Any = None
) -> dict[str, Any]:
    """For `reefstan.fit`: the trend model with its `priors`, alone or within the ensemble.

    By default the outlook is the ensemble's, unless that would take long or has little to go on.
    """
    if outlook is None:
        visits = surveys.frame.groupby(["reef", "site"]).size()
        suits = len(visits) <= MOST_SITES and visits.max() >= YEARS_TO_LEARN
        outlook = "ensemble" if suits else "trend"
    check_choice("outlook", outlook, ["ensemble", "trend"])
    if outlook == "trend":
        return {"model": "trend", "regions": regions, "priors": priors}
    members = members_for(surveys, EnsembleOptions(regions=regions), {})
    members["trend"]["priors"] = priors
    return {"model": "ensemble", "members": members}
