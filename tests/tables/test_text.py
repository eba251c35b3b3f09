import codecs
import gzip
import tomllib

import pytest

from reefstan.errors import DataError, ReefstanWarning
from reefstan.tables import read_text
from reefstan.tables.text import MAX_BYTES

SETTINGS = 'reef = "Récif São João"\nyears = [1995, 2004]\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_toml_saved_by_any_editor_parses(saved, mark, encoding, line_end):
    path = saved(mark + SETTINGS.replace("\n", line_end).encode(encoding), "analysis.toml")
    assert tomllib.loads(read_text(path)) == {"reef": "Récif São João", "years": [1995, 2004]}


def test_windows_1252_is_read_with_a_warning_that_shows_the_guess(saved):
    with pytest.warns(ReefstanWarning, match="Windows-1252.*'Récif'.*encoding="):
        assert read_text(saved(SETTINGS, encoding="cp1252")) == SETTINGS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Риф Восточный", "cp1251"), ("石西礁湖", "gbk"), ("サンゴ", "cp932"), ("Récif", "mac_roman")],
)
def test_other_code_pages_need_naming(saved, name, encoding):
    path = saved(f"reef\n{name}\n", encoding=encoding)
    with pytest.raises(DataError, match="row 2.*encoding="):
        read_text(path)
    assert read_text(path, encoding=encoding) == f"reef\n{name}\n"


def test_a_byte_order_mark_outranks_a_wrong_encoding(saved):
    assert read_text(saved(SETTINGS, encoding="utf-8-sig"), encoding="cp1252") == SETTINGS


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (gzip.compress(b"a,b", mtime=0), {}, "gzip"),
        (b"\xd0\xcf\x11\xe0rest", {}, r"\.xls"),
        (b"reef,year\nA\x00,2000\n", {}, "row 2: a zero byte"),
        (b"reef", {"encoding": "klingon"}, "Unknown encoding"),
        (b"reef\nR\xe9cif", {"encoding": "utf-8"}, "row 2: the text is not utf-8"),
    ],
)
def test_what_is_not_text_is_named(saved, content, options, message):
    with pytest.raises(DataError, match=message):
        read_text(saved(content), **options)


def test_a_mistyped_name_gets_the_nearest_file(saved, tmp_path):
    saved("a", "surveys.csv")
    with pytest.raises(DataError, match="Did you mean 'surveys.csv'"):
        read_text(tmp_path / "survey.csv")
    with pytest.raises(DataError, match="is a folder"):
        read_text(tmp_path)


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(MAX_BYTES + 1)
    with pytest.raises(DataError, match="limit of 500 MB"):
        read_text(tmp_path / "huge.csv")
