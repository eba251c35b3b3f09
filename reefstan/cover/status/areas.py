"""Areas of reefs or regions, from a file."""

import pandas as pd

from reefstan.errors import DataError
from reefstan.tables.read import Source, read_table


def read_areas(source: Source) -> pd.Series:
    """From a table of two columns under a header: each reef's or region's name, then its area."""
    table = read_table(source)
    if len(table.columns) != 2:
        raise DataError(
            f"{table.source} has {len(table.columns)} columns. A file of areas has two: the name "
            "of each reef or of each region, then its area."
        )
    return pd.Series(table.numbers(1, required=True), index=table.text(0))
