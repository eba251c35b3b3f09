"""Whether a column or label that was taken on its name is really all the hard coral."""

from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from reefstan.errors import DataError
from reefstan.surveys import vocabulary as words
from reefstan.surveys.findings import Findings
from reefstan.surveys.groups import ROUNDING, Groups, adds_up, columns_that_add, constant, cover_in
from reefstan.surveys.layouts import Layout
from reefstan.surveys.questions import Question
from reefstan.tables import name_key
from reefstan.tables.table import listing


def all_the_coral(
    layout: Layout, groups: Groups, source: str, stated: bool, findings: Findings
) -> Layout:
    """Count bleached coral in, and ask if other coral stands beside the cover."""
    cover = cover_in(groups.amounts, layout)
    if len(cover) != 1 or not words.usual(cover, words.CORAL):
        return layout
    corals = [name for name in groups.amounts if name not in cover and words.is_hard_coral(name)]
    if layout.group:
        _doubt_spelling(
            cover[0], [n for n in groups.amounts if n not in (*cover, *corals)], findings
        )
    if not stated:
        _ask_about_totals(cover[0], corals, layout, groups, source, findings)
        _ask_about_species(cover[0], groups, source, findings)
    beside = _beside(cover[0], corals, layout, groups)
    if not beside:
        return layout
    listed = listing(map(repr, beside))
    is_bleached = all(map(words.is_bleached_coral, beside))
    # Unless the sums say otherwise, genera beside "Hard coral" may be given as shares of it.
    is_proven = layout.group or groups.whole is not None or groups.steady or is_bleached
    if stated or (words.usual(cover, words.HARD_CORAL) and not is_proven):
        findings.doubts.append(f"cover: only {cover[0]!r} is counted, and not also {listed}.")
        return layout
    if not is_bleached:
        raise Question(
            f"{source}: {cover[0]!r} is not all the hard coral, since it cannot include {listed}.",
            [({"cover": cover + beside}, "to add them up")],
            f"To model {cover[0]!r} alone, name only that in cover=.",
        )
    findings.notes.append(f"Bleached coral: {listed} is alive, so it is counted as cover.")
    return replace(layout, cover=(*layout.cover, *beside))


def _doubt_spelling(cover: str, labels: list[str], findings: Findings) -> None:
    keys = {name_key(label): label for label in labels if not words.is_other_group(label)}
    for key in get_close_matches(name_key(cover), keys, cutoff=0.85):
        findings.doubts.append(
            f"label {keys[key]!r}: it is not counted, but may be a misspelling of {cover!r}. If "
            "so, correct it."
        )


def _ask_about_species(cover: str, groups: Groups, source: str, findings: Findings) -> None:
    """Among species, 'Coral' is likely to be only the corals that were not identified."""
    species = list(filter(words.is_species_code, groups.members))
    if groups.whole is None or len(species) < 2 or words.usual([cover], words.HARD_CORAL):
        return
    problem = (
        f"{cover!r} may not be all the hard coral, since {listing(map(repr, species), 10)} stand "
        "beside it. Name in cover= all that are hard coral, even if that is the only one."
    )
    if groups.amounts[species].sum().sum() > 2 * groups.amounts[cover].sum():
        raise DataError(f"{source}: {problem}")
    findings.doubts.append(f"cover: {problem}")


def _ask_about_totals(
    cover: str, corals: list[str], layout: Layout, groups: Groups, source: str, findings: Findings
) -> None:
    """HC may be a species' code, and Coral only the corals that were not identified."""
    if words.usual([cover], words.HARD_CORAL):
        return
    amounts = groups.amounts.fillna(0)
    keys = {name: words.group_key(name).replace("total", "") for name in corals}
    totals = [name for name in corals if keys[name] in words.CORAL]
    others = [name for name in amounts if name != cover]
    is_code = words.group_key(cover).startswith("hc") and len(others) > 2
    is_reef_check = (
        sum(name_key(name) in words.REEF_CHECK_CODES for name in others) > len(others) / 2
    )
    among_groups = is_reef_check or any(map(words.is_other_group, others))
    if layout.group and is_code and not totals and not among_groups:
        raise Question(
            f"{source}: {cover!r} may be all hard coral, or one species among "
            f"{listing(map(repr, others))}.",
            [],
            "Pass cover= with all the labels that are hard coral, even if that is the only one.",
        )
    if not layout.group:
        for column, run in columns_that_add(amounts, [cover]).items():
            is_points = constant(amounts[column].to_numpy()) or name_key(column) in words.TOTAL_KEYS
            # A sum that takes in soft coral or sand is no rival, whatever it is called.
            totals = [total for total in totals if total != column]
            totals += [] if is_points or any(map(words.is_other_group, run)) else [column]
    for total in totals:
        rest = amounts[total] - amounts[cover]
        if not (rest > amounts[cover] * ROUNDING).any():
            continue
        fitting = [c for c in others if amounts[c].any() and (amounts[c] <= rest * 1.1).all()]
        if any(
            words.is_other_group(c) and adds_up(amounts[c].to_numpy(), rest.to_numpy())
            for c in fitting
        ):
            continue
        question = Question(
            f"both {cover!r} and the larger {total!r} may be the hard coral.",
            [({"cover": total}, "if that is the total")],
            f"If {cover!r} is, name that in cover=.",
        )
        # A species would stand among others, and seldom be most of the coral.
        if fitting or rest.sum() > amounts[cover].sum():
            raise question.about(source)
        findings.doubts.append(f"cover: {question}")


def _beside(cover: str, corals: list[str], layout: Layout, groups: Groups) -> list[str]:
    """Pick the corals that are no part of the cover, by the sums or else by their size."""
    amounts = groups.amounts.fillna(0)
    bleached = list(filter(words.is_bleached_coral, corals))
    if groups.whole is not None or groups.steady:
        others = [name for name in groups.members if name != cover]
        return [
            n for n in others if n in bleached or (words.may_be_hard_coral(n) and amounts[n].any())
        ]
    present = [name for name in corals if amounts[name].any() or name in bleached]
    present = [c for c in present if words.group_key(c).replace("total", "") not in words.CORAL]
    sums = amounts[present].sum(axis=1).to_numpy()
    if np.allclose(sums, amounts[cover], rtol=ROUNDING) or adds_up(sums, 100):
        return []
    # A column of bleached coral is often a share of the coral, not of the seabed.
    bleached = [b for b in bleached if layout.group or words.group_key(b) in words.BLEACHED_CODES]
    others = [name for name in present if not words.is_bleached_coral(name)]
    exceeds = amounts[others].gt(amounts[cover] * (1 + ROUNDING), axis=0).any(axis=1)
    surveyed = groups.amounts[cover].notna() | bool(layout.group)
    return bleached + (others if exceeds[surveyed].mean() > 0.1 else [])
