"""Options that several models of cover take, with one meaning and one flag."""

from typing import Any

from reefstan.results.options import option


def regions_option() -> Any:
    """A column of the surveys, or a mapping from reef to region."""
    by_region = {"action": "store_const", "const": "region", "help": "short for --regions region"}
    return option(
        None,
        "the column that groups reefs into regions",
        flag={"metavar": "COLUMN"},
        other_flags={"--by-region": by_region},
    )


def covariates_option() -> Any:
    """A file or DataFrame, or names of columns that the surveys carry.

    The flag --covariates, which reads those columns, names them too.
    """
    return option(
        None,
        "what drives disturbances: a table of reef, year or date, and values",
        file=True,
        flag=None,
        other_flags={"--covariate-file": {"metavar": "FILE"}},
    )


def covariate_day_option() -> Any:
    return option(
        None,
        "when a yearly covariate peaks, to match it to survey dates",
        flag={"metavar": "MM-DD"},
    )
