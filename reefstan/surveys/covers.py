"""The cover of each sample, and whether what a sample lacks is zero or missing."""

import numpy as np
import pandas as pd

from reefstan.errors import DataError
from reefstan.surveys.codes import Floats, Mask, combine
from reefstan.surveys.findings import Findings
from reefstan.surveys.groups import ROUNDING, cover_in
from reefstan.surveys.questions import Impossible, Question
from reefstan.surveys.samples import Samples
from reefstan.surveys.summary import count
from reefstan.tables.cells import NOT_SURVEYED
from reefstan.tables.table import listing, row_list

# With this little of the seabed accounted for, what has no row may well have been lost.
_SHORT = 0.9


def sample_covers(samples: Samples, absent: str | None, findings: Findings) -> dict[str, Floats]:
    """Return cover, and perhaps macroalgae, with NaN for a sample that cannot be used."""
    table, layout = samples.table, samples.layout
    covers = {"cover": _added(samples, "cover", layout.cover, absent, findings)}
    if layout.macroalgae:
        covers["macroalgae"] = _added(samples, "macroalgae", layout.macroalgae, absent, findings)
    for name, values in covers.items():
        if (over := values > 1 + ROUNDING).any():
            raise Impossible(
                f"{table.source}, {row_list(samples.lines(over))}: the parts of {name} add up to "
                f"{values[over][0]:.0%}. Leave out any that is a subtotal, and name the columns "
                "that tell samples apart in transect=."
            )
        covers[name] = np.minimum(values, 1.0) + 0.0  # adding 0 turns -0.0 into 0.0
    empty = (samples.filled == 0) & (samples.groups.whole is not None) | (samples.out_of == 0)
    covers["cover"][empty] = np.nan
    missing = np.isnan(covers["cover"])
    if missing.all():
        hint = "; a workbook's formulas have values only once Excel has saved it"
        raise DataError(
            f"{table.source}: every value of {listing(map(repr, layout.cover)) or 'cover'} is "
            f"missing. Check cover={hint * table.form.startswith('xlsx')}."
        )
    unused, empty = missing.all(axis=1), empty.all(axis=1)
    findings.lose(samples.lines(empty), "not surveyed, since every group is zero")
    findings.lose(samples.lines(unused & ~empty), "cover is missing")
    short = missing & (samples.filled > 0) & (samples.filled < _SHORT)
    if absent == "zero" and samples.groups.whole is not None and short.any():
        findings.doubts.append(
            f"{row_list(samples.lines(short))}: no coral, but the groups add up to under "
            f"{_SHORT:.0%}, so cover is taken as missing. If it is zero, write 0 for it."
        )
    _check_unlisted(samples, covers["cover"], absent, findings)
    return covers


def _added(
    samples: Samples, name: str, members: tuple[str, ...], absent: str | None, findings: Findings
) -> Floats:
    """Add up labels or columns. A part that is missing makes the sum missing."""
    layout, shape = samples.layout, samples.out_of.shape
    total, lacking = np.zeros(shape), {}
    complete = (samples.groups.whole is not None) & (np.abs(samples.filled - 1) <= ROUNDING)
    # If the rows take in every point, a group that has no row had no point.
    is_implied = not absent and bool(layout.dataset or layout.own_total)
    zero = absent == "zero" or layout.points or is_implied
    for member, (rows, values) in samples.parts(members).items():
        part, blank = np.zeros(shape), np.zeros(shape, dtype=bool)
        np.add.at(part, samples.sample[rows], np.nan_to_num(values[rows]))
        np.logical_or.at(blank, samples.sample[rows], np.isnan(values[rows]))
        no_row = np.bincount(samples.sample[rows], minlength=shape[0])[:, None] == 0
        # In a long table a blank is a row that somebody wrote, unless the rest leave it no room.
        gap = no_row | blank & (complete | (not layout.group)) & ~_declared(samples, member, rows)
        gap &= _surveyed(samples, rows)
        total += np.where((no_row | blank) & ~(gap & zero), np.nan, part)
        if gap.any() and not zero:
            lacking[member] = gap
    if lacking:
        _report_gaps(samples, name, lacking, total, complete, absent, findings)
    return total


def _surveyed(samples: Samples, rows: Mask) -> Mask:
    """Mark samples whose other groups show that somebody looked."""
    if samples.layout.dataset:
        dataset = samples.table.distinct(samples.layout.dataset)[0]
        return np.isin(dataset[samples.first_rows], dataset[rows])[:, None] & (samples.filled > 0)
    return samples.filled >= (0 if samples.groups.whole is None else _SHORT)


def _declared(samples: Samples, member: str, rows: Mask) -> Mask:
    """Mark samples with a cell that says outright that it was not surveyed."""
    layout = samples.layout
    columns = layout.values if layout.group or layout.year_columns else [member]
    said = np.column_stack([samples.table.missing(column, NOT_SURVEYED) for column in columns])
    marked = np.zeros(samples.out_of.shape, dtype=bool)
    np.logical_or.at(marked, samples.sample[rows], said[rows])
    return marked


def _report_gaps(
    samples: Samples,
    name: str,
    lacking: dict[str, Mask],
    total: Floats,
    complete: Mask,
    absent: str | None,
    findings: Findings,
) -> None:
    """Ask, if leaving these samples out would raise the cover that remains."""
    gap = np.any(list(lacking.values()), axis=0)
    is_long = bool(samples.layout.group)
    problem = (
        f"{row_list(samples.lines(gap))}: no {'row' if is_long else 'value'} for "
        f"{listing(map(repr, lacking))} in {count(int(gap.sum()), 'sample')}"
    )
    survey = combine(samples.survey)[samples.first_rows]
    partly_kept = pd.DataFrame(np.isfinite(total)).groupby(survey).transform("any").to_numpy()
    nothing_left = np.isnan(total).all() and len(samples.layout.cover) > 1
    is_zero = bool((gap & (complete | samples.layout.own_total)).any())
    cells = samples.groups.amounts[samples.groups.members]
    has_zeros = (samples.values == 0).any() or (cells == 0).any(axis=None)
    omits_zeros = is_zero or (samples.groups.whole is None and not has_zeros)
    # Where every other cell is there and cover is far from zero, a row has more likely been lost.
    is_habit = cells.drop(columns=cover_in(cells, samples.layout)).isna().any(axis=None)
    is_likely = is_long and (is_habit or gap.mean() > 0.1 or _nears_zero(total))
    is_mean_raised = (gap & partly_kept).any() and (is_zero or (omits_zeros and is_likely))
    # Taxa that come and go from sample to sample were looked for in all.
    is_mean_raised |= omits_zeros and any((each != gap).any() for each in lacking.values())
    # One blank column among full ones may be a group that was not told apart in those years.
    is_sparse = is_long or len(samples.layout.cover) > 1
    if (
        name == "cover"
        and not absent
        and (is_mean_raised or nothing_left or (is_zero and is_sparse))
    ):
        raise Question(
            f"{samples.table.source}, {problem}{', whose other groups make a whole' * is_zero}.",
            [({"absent": "zero"}, "if the file leaves out zeros")],
            "If they were not looked for, set absent= to 'missing'.",
        )
    if is_sparse or is_zero:
        (findings.doubts if name == "cover" and (is_long or is_zero) else findings.notes).append(
            f"{problem}, whose {name} is therefore missing."
            + " If the file leaves out zeros, pass absent='zero'." * omits_zeros
        )


def _check_unlisted(
    samples: Samples, cover: Floats, absent: str | None, findings: Findings
) -> None:
    """In a list of corals alone, a sample that has none leaves no trace."""
    layout = samples.layout
    only_coral = layout.cover and len(samples.groups.members) <= len(layout.cover)
    sizes = np.bincount(combine(samples.survey)[samples.first_rows])
    is_list = sizes.sum() < len(samples.table) or (layout.group and sizes.max() > 2)
    if not (only_coral and is_list and np.ptp(sizes) > 0) or (samples.values == 0).any():
        return
    problem = (
        f"all rows: only coral is listed, with no zeros, and surveys have from {sizes.min()} to "
        f"{sizes.max()} samples. If samples without coral were left out, cover is too high: add "
        "a row with 0 for each."
    )
    is_told = absent == "missing" or (absent and np.isnan(samples.values).any())
    if is_told or not (_nears_zero(cover) or np.nanmin(cover) < np.nanmean(cover) / 3):
        findings.notes.append(f"Samples, {problem}")
    elif _nears_zero(cover) and sizes.mean() < 0.9 * sizes.max() and not layout.dataset:
        otherwise = "add a row with ND for each" if absent else "set absent= to 'missing'"
        raise DataError(
            f"{samples.table.source}, {problem} If they were not surveyed, {otherwise}."
        )
    else:
        findings.doubts.append(problem)


def _nears_zero(cover: Floats) -> bool:
    """Whether so many samples have barely any coral that some would be expected to have none."""
    cover = cover[cover > 0]
    if not len(cover):
        return False
    barely = cover <= np.clip(cover.min(), 0.15 * cover.mean(), 0.6 * cover.mean())
    return bool(barely.sum() >= max(3, len(cover) / 10))


def worked_example(samples: Samples, cover: Floats) -> str:
    """Show how the first survey's cover comes from the file's cells."""
    table, layout = samples.table, samples.layout
    first, column = np.argwhere(np.isfinite(cover))[0]
    surveys, row = samples.survey[samples.first_rows], samples.first_rows[first]
    used = np.flatnonzero((surveys == surveys[first]) & np.isfinite(cover[:, column]))
    parts, steps = samples.parts(layout.cover).values(), []
    for sample in used[:6]:
        inside, out_of = samples.sample == sample, samples.out_of[sample, column]
        terms = np.concatenate([values[rows & inside, column] for rows, values in parts]) * out_of
        terms = terms[terms > 0]
        top = f"({' + '.join(f'{term:g}' for term in terms)})"
        top = top if 1 < len(terms) <= 6 and not layout.points else f"{terms.sum():g}"
        rows = inside & np.any([rows for rows, _ in parts], axis=0)
        steps.append(
            f"{top}/{out_of:g} from {row_list(table.lines[rows if rows.any() else inside])}"
        )
    steps += [f"and {len(used) - 6:,} more"] * (len(used) > 6)
    when = [*layout.year_columns][column : column + 1]
    keys = filter(None, (layout.reef, layout.site, layout.year or layout.date))
    where = ", ".join(filter(None, [*(table.text(key)[row] for key in keys), *when]))
    how = f"the mean of {len(used):,} samples: " * (len(used) > 1)
    return f"First survey ({where}): {cover[used, column].mean():.2%} is {how}{'; '.join(steps)}."
