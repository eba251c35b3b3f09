"""Reefs that share only a name: far apart, or in different countries or projects."""

import numpy as np
import pandas as pd
import scipy  # its parts load on first use, which few files come to

from reefstan.surveys import vocabulary as words
from reefstan.surveys.codes import Floats, Integers, combine, count_of, loose_numbers
from reefstan.surveys.findings import Findings
from reefstan.surveys.kinds import is_wordy
from reefstan.surveys.layouts import Layout
from reefstan.tables import Table
from reefstan.tables.cells import Cells
from reefstan.tables.table import listing, row_list

_EARTH_KM = 6371.0
_NEAR_KM, _FAR_KM = 5.0, 30.0
_ANOTHER_SEA_KM = 500.0
_MAX_POSITIONS = 2000


def part_namesakes(
    reefs: Cells, sites: Cells, years: Integers, table: Table, layout: Layout, findings: Findings
) -> Cells:
    """Return the reefs' names, with a country, project or position after those that need one."""
    naming = [c for c in map(table.find, words.NAMING) if c and c not in layout.parts]
    naming = [column for column in naming if column not in (layout.reef, layout.site)]
    places = [
        layout.carried.get(name) or next(filter(pattern.search, layout.free(table)), None)
        for name, pattern in words.DEGREES.items()
    ]
    if not naming and not all(places):
        return reefs
    columns = [table.distinct(c)[0] for c in (*naming, *places) if c]
    record = combine(pd.factorize(reefs)[0], pd.factorize(sites)[0], years, *columns)
    first = np.unique(record, return_index=True)[1]
    some, names = table.take(first), reefs[first]
    degrees = np.column_stack(
        [loose_numbers(some, c) if c else np.full(len(some), np.nan) for c in places]
    )
    degrees[(degrees == 0).all(axis=1) | (np.abs(degrees) > (90, 360)).any(axis=1)] = np.nan
    # Names such as "Site 1" recur by chance, and positions are better evidence than names.
    by_names = bool(np.isnan(degrees).all()) and is_wordy(some, layout.reef or "")
    naming = [c for c in naming if not _share_reefs(some, c, names, years[first], by_names)]
    site, year, parted, doubted = pd.factorize(sites[first])[0], years[first], [], []
    for reef, at in pd.Series(names).groupby(names, sort=False).indices.items():
        owners = [some.text(column)[at] for column in naming]
        tags = _by_owner(owners, degrees[at])
        if tags is None and (place := _far_places(degrees[at], site[at])) is not None:
            if _is_slip(place, year[at]):
                doubted.append(reef)
                continue
            tags = np.array(["{:.2f}, {:.2f}".format(*degrees[at][place == p][0]) for p in place])
        if tags is not None:
            names[at] = [f"{reef} ({tag})" for tag in tags]
            parted.append(reef)
    _report(parted, doubted, reefs, table, findings)
    return names[record]


def _share_reefs(table: Table, column: str, reefs: Cells, years: Integers, by_names: bool) -> bool:
    """Whether 'projects' go to the same reefs: in turn, or to more than chance would name alike."""
    owner, reef = table.distinct(column)[0], pd.factorize(reefs)[0]
    returns = (pd.Series(owner).groupby(reef).nunique() > 1).sum()
    in_turn = count_of(years, owner) == count_of(years)
    many = by_names and returns > 2 and column != table.find(*words.COUNTRY)
    return bool((in_turn or many) and returns > max(count_of(reef) / 2, 1))


def _kilometres(degrees: Floats) -> Floats:
    """Place positions in space, where distances need no care at the date line."""
    lat, lon = np.radians(degrees).T
    return _EARTH_KM * np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )


def _by_owner(owners: list[Cells], degrees: Floats) -> Cells | None:
    """Tag rows by country or project, unless positions show that they surveyed one place."""
    points = _kilometres(degrees)
    known = np.isfinite(points).all(axis=1)
    for owner in owners:
        if len(values := pd.unique(owner)) < 2 or "" in values:
            continue
        place = {value: value for value in values}
        for i, value in enumerate(values):
            mine = points[known & (owner == value)][:_MAX_POSITIONS]
            for other in values[:i]:
                theirs = points[known & (owner == other)][:_MAX_POSITIONS]
                if scipy.spatial.distance.cdist(mine, theirs).min(initial=np.inf) < _NEAR_KM:
                    place[value] = place[other]
        if len(set(place.values())) > 1:
            return np.array([place[value] for value in owner], dtype=object)
    return None


def _far_places(degrees: Floats, site: Integers) -> Integers | None:
    """Number the places of one name, if they are small beside the distance between them."""
    points = _kilometres(degrees)
    if not np.isfinite(points).all() or np.linalg.norm(np.ptp(points, axis=0)) < _FAR_KM:
        return None
    distinct, inverse = np.unique(points, axis=0, return_inverse=True)
    if len(distinct) > _MAX_POSITIONS:
        return None
    tree = scipy.cluster.hierarchy.linkage(distinct, "single")
    place = scipy.cluster.hierarchy.fcluster(tree, _FAR_KM, "distance")[inverse.ravel()]
    gaps = tree[tree[:, 2] > _FAR_KM, 2]
    width = max(np.linalg.norm(np.ptp(points[place == p], axis=0)) for p in set(place))
    # An island's or a stratum's sites may be far apart, but each site stays where it is.
    site_moves = count_of(site, place) > count_of(site)
    apart = len(gaps) and gaps.min() > (5 * width if site_moves else _ANOTHER_SEA_KM)
    return place if apart and width < _FAR_KM else None


def _is_slip(place: Integers, year: Integers) -> bool:
    """One odd position in a series, in a year that has no other, is probably mistyped."""
    visits = pd.Series(year).groupby(place).nunique()
    return visits.min() == 1 and visits.max() > 2 and count_of(place, year) == count_of(year)


def _report(
    parted: list[str], doubted: list[str], reefs: Cells, table: Table, findings: Findings
) -> None:
    for names, text in (
        (
            parted,
            "is the name of distant places, or is used in several countries or projects, so each "
            "is a reef of its own. To join them, give them one name with rename=.",
        ),
        (
            doubted,
            "lies far from its usual position in one year. It is kept as one reef: correct the "
            "position, or the name if it is another reef.",
        ),
    ):
        if names:
            lines = table.lines[pd.Series(reefs).isin(names).to_numpy()]
            findings.doubts.append(f"{row_list(lines)}: {listing(map(repr, names))} {text}")
