"""The rows of `standing` in plain sentences."""

import pandas as pd

# From these probabilities on, a change is stated as a fact, or as probable.
SURE = 0.95
PROBABLE = 0.8


def direction(p_decline: float) -> str:
    """What happened, in a word or two."""
    if pd.isna(p_decline):
        return "surveyed once"
    return _choose(p_decline, "fell", "rose") or "no clear change"


def percent(cover: float) -> str:
    return f"{cover:.1%}"


def chance(probability: float) -> str:
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"


def cover_range(row: pd.Series) -> str:
    return f"{percent(row['lower'])} to {percent(row['upper'])}"


def change_range(row: pd.Series, since: str) -> str:
    """A change in percentage points, with its range. `since` is "previous" or "long_term"."""
    change, lower, upper = (100 * row[f"{since}_change{end}"] for end in ("", "_lower", "_upper"))
    if pd.isna(change):
        return "–"
    return f"{change:+z.1f} ({lower:+z.1f} to {upper:+z.1f})".replace("-", "−")


def status(row: pd.Series, reefs: int) -> list[str]:
    """Cover now, and its change since the survey before and against the long-term mean."""
    said = [
        f"In {row['year']}, coral cover was {percent(row['median'])} (90% range "
        f"{cover_range(row)})."
    ]
    if reefs > 1:
        seen = "all" if row["reefs_surveyed"] == reefs else row["reefs_surveyed"]
        said[0] += f" This is the mean of {reefs} reefs, {seen} of them surveyed that year."
    if pd.isna(row["previous_year"]):
        return [*said, "There is no earlier survey to compare it with."]
    said.append(_since_previous(row))
    return said if pd.isna(row["long_term_year"]) else [*said, _against_long_term(row)]


def _since_previous(row: pd.Series) -> str:
    p, size = row["previous_p_decline"], _points(row["previous_change"])
    verb = _choose(p, "fallen", "risen")
    moved = f"has {verb} by {size}" if verb else "has not clearly changed"
    return (
        f"Since the previous survey in {row['previous_year']}, when it was "
        f"{percent(row['previous_cover'])}, cover {moved} ({_odds(p, 'of a fall', 'of a rise')})."
    )


def _against_long_term(row: pd.Series) -> str:
    p, size = row["long_term_p_decline"], _points(row["long_term_change"])
    side = _choose(p, "below", "above")
    return (
        f"It is {side or 'not clearly different from'} the long-term mean of "
        f"{percent(row['long_term_cover'])} for {row['long_term_year']}–{row['year'] - 1}"
        f"{f', by {size}' if side else ''} ({_odds(p, 'of being below', 'of being above')})."
    )


def _points(change: float) -> str:
    """Medians need not add up exactly, hence "about"."""
    return f"about {100 * abs(change):.1f} percentage points"


def _odds(p_decline: float, down: str, up: str) -> str:
    side, p = _likelier(p_decline, down, up)
    return f"probability {side}: {chance(p)}"


def _choose(p_decline: float, down: str, up: str) -> str:
    """The word for the likelier direction, hedged if need be; none if neither is probable."""
    word, p = _likelier(p_decline, down, up)
    return word if p >= SURE else f"probably {word}" if p >= PROBABLE else ""


def _likelier(p_decline: float, down: str, up: str) -> tuple[str, float]:
    return (down, p_decline) if p_decline >= 0.5 else (up, 1 - p_decline)
