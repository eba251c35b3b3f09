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
