"""Surveys described in words."""

from collections.abc import Iterable, Sequence

import pandas as pd

from reefstan.tables.table import listing, row_list


def count(number: int, noun: str) -> str:
    """Write '1 reef' or '4,218 surveys'."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def year_runs(years: Iterable[int]) -> list[str]:
    """Shorten 1995, 1996, 1997, 2001 to '1995-1997' and '2001'."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return [str(first) if first == last else f"{first}-{last}" for first, last in runs]


def headline(table: pd.DataFrame, source: str, simulated: bool) -> str:
    """Count surveys, sites, reefs and years in one line."""
    sites = len(table.drop_duplicates(["reef", "site"]))
    first, last = table["year"].min(), table["year"].max()
    return (
        f"{count(len(table), 'simulated survey' if simulated else 'survey')} of "
        f"{count(sites, 'site')} on {count(table['reef'].nunique(), 'reef')}, "
        f"{first if first == last else f'{first}-{last}'}, from {source}"
    )


def describe(
    table: pd.DataFrame, source: str, simulated: bool, notes: Sequence[str], left_out: pd.DataFrame
) -> str:
    """Write the whole summary."""
    cover = table["cover"]
    lines = [
        *notes,
        f"Cover: {cover.min():.2%} to {cover.max():.2%}, median {cover.median():.2%}; "
        f"{count(int((cover == 0).sum()), 'exact zero')}.",
        _gaps(table),
    ]
    if len(table.columns) > 4:
        lines.append(f"Carried along: {listing(table.columns[4:], 20)}.")
    for reason, rows in left_out.groupby("reason", sort=False)["row"]:
        lines.append(f"Left out: {count(len(rows), 'row')}, {reason} ({row_list(rows)}).")
    return "\n  ".join([headline(table, source, simulated), *lines])


def _gaps(table: pd.DataFrame) -> str:
    skipped = table.groupby(["reef", "site"], sort=False)["year"].diff().fillna(1).astype(int) - 1
    if not skipped.any():
        return "Gaps: none between any site's first and last survey."
    after = table.iloc[int(skipped.to_numpy().argmax())]
    longest = year_runs(range(after["year"] - skipped.max(), after["year"]))[0]
    return (
        f"Gaps: {count(int(skipped.sum()), 'site-year')} not surveyed between a site's first and "
        f"last survey; the longest is {longest} at {after['reef']}, site {after['site']}."
    )


def by_reef(table: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each reef's sites, surveys, mean cover and years."""
    reefs = table.groupby("reef")
    return pd.DataFrame(
        {
            "sites": reefs["site"].nunique(),
            "surveys": reefs.size(),
            "mean cover": reefs["cover"].mean().map("{:.1%}".format),
            "years": reefs["year"].unique().map(lambda years: " ".join(year_runs(years))),
        }
    ).reset_index()
