"""Reef and site names, and names that may be two spellings of one place."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from reefstan.errors import DataError, suggest
from reefstan.surveys.codes import Integers
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout
from reefstan.surveys.namesakes import part_namesakes
from reefstan.tables import Table
from reefstan.tables.cells import Cells, distinct
from reefstan.tables.table import listing, row_list

ONLY_SITE = "1"

_MAX_DOUBTS = 10
_TYPESET = str.maketrans("‘’“”–—", "''\"\"--")
_NOT_NAMES = {"na", "n/a", "#n/a", "nan", "null", "<na>", "?", "-"}
_FILL_REMEDY = "Fill it in, or pass fill_down=True if a blank means 'as above'."


def place_names(
    table: Table, layout: Layout, years: Integers, rename: Mapping[str, str], findings: Findings
) -> tuple[Cells, Cells]:
    """Return each row's reef and site, joining spellings and parting namesakes."""
    assert layout.reef
    _check_present(table, layout, findings)
    codes, values = table.distinct(layout.reef)
    reefs = np.array([rename.get(value, value) for value in values], dtype=object)[codes]
    same = np.array([plain(rename.get(value, value)) for value in values], dtype=object)[codes]
    reefs = commonest(reefs, same, table, "differ only in case or spacing", findings)
    if "reef_id" in layout.carried and not rename:
        reefs = _by_identifier(reefs, table, layout.carried["reef_id"], findings)
    sites = _site_names(table, layout, reefs, findings)
    # What rename= has joined stays joined. It can also join reefs that were parted here.
    if (rest := ~np.array([value in rename for value in values])[codes]).any():
        reefs[rest] = part_namesakes(
            reefs[rest], sites[rest], years[rest], table.take(rest), layout, findings
        )
    codes, parted = distinct(reefs)
    if unknown := [name for name in rename if name not in (*values, *parted)]:
        raise DataError(
            f"{table.source} has no reef {unknown[0]!r} to rename.{suggest(unknown[0], parted)}"
        )
    final = [name if name in values else rename.get(name, name) for name in parted]
    return np.array(final, dtype=object)[codes], sites


def _site_names(table: Table, layout: Layout, reefs: Cells, findings: Findings) -> Cells:
    if not layout.site:
        return np.full(len(table), ONLY_SITE, dtype=object)
    codes, values = table.distinct(layout.site)
    if all(re.fullmatch(r"\d+\.0+", value) for value in values):
        # Whole numbers that a program has stored as decimals.
        values = [value.partition(".")[0] for value in values]
    spellings, spelt = pd.factorize(np.array([plain(value) for value in values], dtype=object))
    sites = np.array([value or ONLY_SITE for value in values], dtype=object)[codes]
    if len(spelt) < len(values):
        same = pd.factorize(reefs)[0] * len(spelt) + spellings[codes]
        sites = commonest(sites, same, table, "differ only in case or spacing", findings)
    return sites


def _check_present(table: Table, layout: Layout, findings: Findings) -> None:
    assert layout.reef
    for column in filter(None, (layout.reef, layout.site)):
        codes, values = table.distinct(column)
        blank = table.text(column) == "" if "" in values else np.zeros(len(table), dtype=bool)
        if column == layout.site and blank.any():
            # A reef with no named site at all has just the one.
            reef_codes = table.distinct(layout.reef)[0]
            blank &= np.isin(reef_codes, reef_codes[~blank])
        if blank.any():
            raise table.error(column, blank, "no name", _FILL_REMEDY)
        if (odd := np.array([v.casefold() in _NOT_NAMES for v in values])[codes]).any():
            findings.doubts.append(
                f"{row_list(table.lines[odd])}: {table.text(column)[odd][0]!r} in column "
                f"{column!r} is taken as a name. If the name is missing, fill it in."
            )


def plain(name: str) -> str:
    """Reduce a name to what is left when case, spacing and typography are ignored."""
    return " ".join(unicodedata.normalize("NFKC", name).translate(_TYPESET).casefold().split())


def commonest(names: Cells, same: np.ndarray, table: Table, why: str, findings: Findings) -> Cells:
    """Give rows that share a value of `same` the name that most of them have."""
    group, (code, values) = pd.factorize(same)[0], pd.factorize(names)
    counts = pd.DataFrame({"group": group, "code": code}).value_counts(sort=False)
    if len(counts) == group.max() + 1:
        return names
    best = counts.sort_values(ascending=False, kind="stable").reset_index().groupby("group").first()
    chosen = best["code"].to_numpy()[group]
    changed = np.flatnonzero(chosen != code)
    pairs = dict.fromkeys(f"{values[code[i]]!r} as {values[chosen[i]]!r}" for i in changed[:5000])
    findings.doubts.append(
        f"{row_list(table.lines[changed])}: read {listing(pairs)}, since they {why}."
    )
    return np.asarray(values, dtype=object)[chosen]


def _by_identifier(reefs: Cells, table: Table, column: str, findings: Findings) -> Cells:
    """Join names that share an ID, and part reefs that share only a name."""
    if table.missing(column).any():
        return reefs
    codes, values = table.distinct(column)
    ids = np.array([value.upper() for value in values], dtype=object)[codes]
    pairs = pd.DataFrame({"reef": reefs, "id": ids}, dtype=object).drop_duplicates()
    shared = pairs["reef"][pairs.duplicated("reef")].unique()
    if pairs.duplicated("id").any():
        reefs = commonest(reefs, ids, table, f"share a {column!r}", findings)
    if len(shared) and (rows := pd.Series(reefs).isin(shared).to_numpy()).any():
        reefs = np.where(rows, reefs + " (" + ids + ")", reefs)
        findings.doubts.append(
            f"{row_list(table.lines[rows])}: {listing(map(repr, shared))} has several values of "
            f"{column!r}, so each is a reef of its own, with its ID after the name."
        )
    return reefs


def doubt_spellings(surveys: pd.DataFrame, findings: Findings) -> None:
    """Report look-alike names that were never surveyed in the same place and year."""
    reefs = surveys.groupby("reef", sort=False).indices
    doubts = []
    for first, second in _look_alikes([str(reef) for reef in reefs]):
        one, other = sorted((surveys.iloc[reefs[first]], surveys.iloc[reefs[second]]), key=len)
        if not _distinct_places(one, other):
            rare, common = one["reef"].iloc[0], other["reef"].iloc[0]
            doubts.append(
                f"{row_list(one['line'])}: {rare!r} may be another spelling of {common!r}. They "
                f"are kept apart; to join them, pass rename={{{rare!r}: {common!r}}}."
            )
        if len(doubts) == _MAX_DOUBTS:
            break
    sites = surveys.drop_duplicates(["reef", "site"])
    sites = sites.assign(number=sites["site"].str.replace(r"^0+(?=\d)|\.0$", "", regex=True))
    if (alike := sites.duplicated(["reef", "number"], keep=False)).any():
        doubts.append(
            f"{row_list(sites['line'][alike])}: sites {listing(map(repr, sites['site'][alike]))} "
            f"of {sites['reef'][alike].iloc[0]!r} are kept apart, but may be one site whose "
            "zero a spreadsheet dropped. If so, spell them alike."
        )
    findings.doubts += doubts


def _distinct_places(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if "reef_id" in one and one["reef_id"].notna().all() and other["reef_id"].notna().all():
        return not set(one["reef_id"]) & set(other["reef_id"])
    if "latitude" in one and "longitude" in one:
        place = ["latitude", "longitude"]
        if ((one[place].mean() - other[place].mean()).abs() > 0.1).any():
            return True
    return len(one.merge(other, on=["site", "year"])) > 0


def _look_alikes(reefs: list[str]) -> Iterator[tuple[str, str]]:
    """Pair names that differ by accents, punctuation, the word 'reef' or one slip of a key."""
    alike: dict[tuple[str, ...], list[str]] = {}
    keys = {reef: _slips(reef) for reef in reefs}
    # Two names that both lose a letter to reach one key can be two slips apart.
    whole = {slips[0] for slips in keys.values()}
    for reef, slips in keys.items():
        for key in (key for key in slips if key in whole or not key[0].isalpha()):
            alike.setdefault(key, []).append(reef)
    # Many names with one key are a numbering scheme, not slips.
    pairs = (pair for names in alike.values() if len(names) < 5 for pair in combinations(names, 2))
    yield from dict.fromkeys(pairs)


def _slips(reef: str) -> list[tuple[str, ...]]:
    """The bare name, then keys shared by names with a letter added, changed or swapped."""
    letters = unicodedata.normalize("NFKD", reef.casefold())
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    parts = [p for p in re.findall(r"[^\W\d_]+|\d+", text) if p not in ("reef", "reefs", "rf")]
    numbers = " ".join(part for part in parts if part.isdecimal())
    words = [part for part in parts if not part.isdecimal()]
    keys = ["".join(words)]
    for i, word in enumerate(words[:8]):
        before, after = "".join(words[:i]), "".join(words[i + 1 :])
        for j in range(len(word) if 5 <= len(word) <= 30 else 0):
            start, end = before + word[:j], word[j + 1 :] + after
            swapped = "".join(sorted(word[j : j + 2]))
            keys += [start + end, f"{start}?{end}", f"{start}[{swapped}]{word[j + 2 :]}{after}"]
    return [(key, numbers) for key in dict.fromkeys(keys)]
