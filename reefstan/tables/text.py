"""Bytes on disk to text, whichever editor or spreadsheet saved them."""

import bz2
import codecs
import lzma
import os
import re
import warnings
import zlib
from pathlib import Path

from reefstan.errors import DataError, ReefstanWarning, suggest

MAX_BYTES = 500_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old-style (.xls) or password-protected workbook",
    b"PK\x03\x04": "a zip archive or workbook",
    b"\x1f\x8b": "a gzip archive",
    b"BZh91AY": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"%PDF": "a PDF",
    b"\x89HDF": "a NetCDF file, such as a saved fit",
}
_R_DATA = re.compile(rb"RD[ABX][23]\n|X\n\x00\x00\x00[\x02\x03]")
_ACCENTED_WORD = re.compile(r"[A-Za-z]{0,30}[^\x00-\x7f](?:[A-Za-z]|[^\x00-\x7f]){0,30}")
# What other code pages turn into when they are read as Western European.
_GARBLED = re.compile(
    r"[^\x00-\x7f]{4}|[a-zA-Z][ƒ†‡ˆ‰‹›˜¢¤¥¦¨¬¯³¶¸¹¼½¾][a-z]|[a-z][À-ÖØ-ÞŠŒŽŸ][a-z]"
    r"|[A-Z]Ž[a-z]|Ã[¡-¿]|ƒ.ƒ"
)
_ENCODING_REMEDY = (
    "Pass encoding= with the code page it was saved in (such as 'cp1252', 'cp1250', 'cp1251', "
    "'cp932' or 'mac_roman'), or save it again as UTF-8."
)


def read_text(path: str | os.PathLike[str], *, encoding: str | None = None) -> str:
    """Return a file's text with no byte-order mark and with LF line ends.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252 with a
    warning, or refused if that gives nonsense; `encoding` settles it.
    """
    return decode(read_bytes(path), Path(path).name, encoding)[0]


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return a file's contents, refusing an oversized one before reading it."""
    file = Path(path).expanduser()
    try:
        if file.is_dir():
            raise DataError(f"{file} is a folder. Name the file inside it.")
        if file.stat().st_size <= MAX_BYTES:
            with file.open("rb") as stream:
                # A pipe reports no size, so its limit has to be on what is read.
                content = stream.read() if file.is_file() else stream.read(MAX_BYTES + 1)
            if len(content) <= MAX_BYTES:
                return content
    except FileNotFoundError:
        hint = suggest(file.name, _neighbours(file))
        raise DataError(f"There is no file {file}. Check the name and folder.{hint}") from None
    except OSError as error:
        raise DataError(
            f"Cannot read {file}: {error.strerror}. Check its permissions, and close it if "
            "another program has it open."
        ) from None
    raise DataError(
        f"{file.name} is larger than the limit of {MAX_BYTES // 1_000_000} MB. "
        "Keep only the columns and rows you need, or split it by region."
    )


def _neighbours(file: Path) -> list[str]:
    try:
        return [neighbour.name for neighbour in file.parent.iterdir()]
    except OSError:
        return []


def decode(content: bytes, source: str, encoding: str | None = None) -> tuple[str, str]:
    """Return the text and the name of the encoding that it was read in."""
    if _R_DATA.match(_unpacked_start(content)):
        raise DataError(
            f"{source} is an R data file, not text. In R, open it with load() or readRDS(), and "
            'export the table with write.csv(table, "table.csv", row.names = FALSE).'
        )
    for signature, kind in _NOT_TEXT.items():
        if content.startswith(signature):
            raise DataError(f"{source} is {kind}, not text. Save the table as CSV or .xlsx.")
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    try:
        text, used = content.decode(known or "utf-8"), known or "utf-8"
    except LookupError:
        raise DataError(f"Unknown encoding {encoding!r}. {_ENCODING_REMEDY}") from None
    except UnicodeDecodeError as error:
        if known:
            raise _undecodable(content, source, known, error) from None
        text, used = _western(content, source), "cp1252"
    if "\x00" in text:
        line = len(text[: text.index("\x00") + 1].splitlines())
        raise DataError(
            f"{source}, row {line}: a zero byte, so the file is damaged or is not text. "
            "Save it again as CSV."
        )
    # Old DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, used


def _unpacked_start(content: bytes) -> bytes:
    """R compresses its files in any of three ways."""
    for unpacker in (zlib.decompressobj(wbits=31), bz2.BZ2Decompressor(), lzma.LZMADecompressor()):
        try:
            return unpacker.decompress(content[:2_000_000], 8) or content[:8]
        except (OSError, zlib.error, lzma.LZMAError):
            continue
    return content[:8]


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4 or min(even, odd) > len(start) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _western(content: bytes, source: str) -> str:
    try:
        text = content.decode("cp1252")
    except UnicodeDecodeError as error:
        raise _undecodable(content, source, "UTF-8 or Windows-1252", error) from None
    if "\x00" in text:
        return text
    accented = (line for line in text.splitlines() if not line.isascii())
    words = list(dict.fromkeys(w for line in accented for w in _ACCENTED_WORD.findall(line)))
    for word in words:
        if _GARBLED.search(word):
            line = len(text[: text.index(word) + 1].splitlines())
            raise DataError(
                f"{source}, row {line}: the file is not UTF-8, and as Windows-1252 it reads "
                f"{word!r}. {_ENCODING_REMEDY}"
            )
    warnings.warn(
        f"{source} is not UTF-8, so it was read as Windows-1252, which gives "
        f"{', '.join(map(repr, words[:3]))}. If that is wrong, pass encoding= or save it as UTF-8.",
        ReefstanWarning,
        stacklevel=4,
    )
    return text


def _undecodable(content: bytes, source: str, name: str, error: UnicodeDecodeError) -> DataError:
    line = len(content[: error.start + 1].splitlines())
    return DataError(f"{source}, row {line}: the text is not {name}. {_ENCODING_REMEDY}")
