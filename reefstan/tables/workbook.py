"""One sheet of an xlsx workbook as a grid of text cells."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from reefstan.errors import DataError, suggest
from reefstan.tables.cells import as_text, name_key
from reefstan.tables.grid import Grid, Record, check_size, to_grid

MAX_UNPACKED_BYTES = 1_000_000_000

_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, SyntaxError, TypeError)


def read_sheets(content: bytes, source: str, sheet: str | int | None) -> dict[str, Grid]:
    """Return the chosen sheet, or every visible one that holds anything."""
    import openpyxl

    try:
        _check_unpacked_size(content, source)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it skips; none of them hold data.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            try:
                return {
                    page.title: to_grid(
                        _records(page, source), source, f"xlsx sheet {page.title!r}"
                    )
                    for page in _choose(book.worksheets, source, sheet)
                }
            finally:
                book.close()
    except DataError:
        raise
    except (*_DAMAGED, ValueError, IndexError) as error:
        raise DataError(
            f"{source} is damaged, or is an archive rather than an xlsx workbook ({error}). "
            "Unpack it, or save the table again as .xlsx or CSV."
        ) from None


def _check_unpacked_size(content: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        raise DataError(
            f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1_000_000:,} MB. "
            "Save the sheet you need as CSV."
        )


def _choose(pages: list[Any], source: str, sheet: str | int | None) -> list[Any]:
    if sheet is None:
        return [page for page in pages if page.sheet_state == "visible"]
    if isinstance(sheet, int) and 0 <= sheet < len(pages):
        return [pages[sheet]]
    titles = [page.title for page in pages]
    named = [page for page in pages if page.title == str(sheet)]
    named = named or [page for page in pages if name_key(page.title) == name_key(sheet)]
    if named:
        return named[:1]
    raise DataError(
        f"{source} has no sheet {sheet!r}.{suggest(str(sheet), titles)} Pass sheet= with one of "
        f"{', '.join(map(repr, titles))}."
    )


def _records(page: Any, source: str) -> Iterator[Record]:
    # Some programs record a wrong size for the sheet, which would cut rows off.
    page.reset_dimensions()
    for line, row in enumerate(page.iter_rows(), start=1):
        cells = [_shown(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells
        else:
            check_size(line, 1, source)


def _shown(cell: Any) -> str:
    """Write a cell as Excel shows it where its format carries meaning: 12.5% and site 01."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        style = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        if "%" in style:
            return f"{value * 100:.15g}%"
        if re.fullmatch("00+", style) and value == int(value):
            return f"{int(value):0{len(style)}d}"
    return as_text(value)
