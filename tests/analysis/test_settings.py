import tomllib

import pytest

from reefstan.analysis.settings import Settings, read_settings
from reefstan.errors import DataError, ReefstanWarning


def settings(text):
    return Settings(tomllib.loads(text), source="analysis.toml")


def test_getters_return_typed_values_and_defaults():
    s = settings('n = 3\nx = 1\non = true\nyears = [1995, 2004]\nxs = [0, 0.5]\nname = "a"')
    assert s.integer("n") == 3
    assert isinstance(s.number("x"), float)
    assert s.flag("on") is True
    assert s.span("years") == (1995, 2004)
    assert s.numbers("xs") == [0.0, 0.5]
    assert s.text("name", choices=["a", "b"]) == "a"
    assert s.number("absent", None) is None
    assert s.texts("others", ["z"]) == ["z"]
    s.check()


@pytest.mark.parametrize(
    ("text", "read", "message"),
    [
        ("n = true", lambda s: s.integer("n"), "must be a whole number, not True"),
        ("n = 2.5", lambda s: s.integer("n"), "must be a whole number, not 2.5"),
        ("n = 0", lambda s: s.integer("n", minimum=1), "at least 1, not 0"),
        ("x = nan", lambda s: s.number("x"), "must be a number"),
        ("x = [0.2, 40]", lambda s: s.numbers("x", maximum=1), "at most 1, not 40"),
        ('on = "no"', lambda s: s.flag("on"), "true or false"),
        ('r = "Yonge"', lambda s: s.texts("r"), "must be a list"),
        ("y = [2004, 1995]", lambda s: s.span("y"), r"\[first, last\]"),
        ('p = "partal"', lambda s: s.text("p", choices=["partial", "none"]), "mean 'partial'"),
        ("t = 1", lambda s: s.table("t"), r"headed \[t\]"),
        ("", lambda s: s.integer("seed"), "'seed' is missing"),
        ("sead = 1", lambda s: s.integer("seed"), "'sead' is there. Did you mean 'seed'"),
    ],
)
def test_bad_values_are_named(text, read, message):
    with pytest.raises(DataError, match=f"analysis.toml: .*{message}"):
        read(settings(text))


def test_every_unknown_key_is_named_with_its_table_and_the_nearest_valid_one():
    s = settings("[sampling]\ndrwas = 5\n[[model]]\npoling = 'none'\n[selecton]")
    s.table("sampling").integer("draws", 1000)
    s.table("selection")
    s.tables("model")[0].text("pooling", "partial")
    with pytest.raises(DataError) as error:
        s.check()
    assert "'drwas' in [sampling]. Did you mean 'draws'?" in str(error.value)
    assert "'poling' in [model number 1]. Did you mean 'pooling'?" in str(error.value)
    assert "'selecton'. Did you mean 'selection'?" in str(error.value)


def test_a_key_like_no_other_gets_the_list_of_valid_ones():
    s = settings("zzz = 1")
    s.integer("seed", 1)
    with pytest.raises(DataError, match="valid keys there are: seed"):
        s.check()


def test_an_experiment_cannot_read_a_new_key_after_the_check():
    s = settings("")
    s.check()
    with pytest.raises(RuntimeError, match="before the first fit"):
        s.integer("late", 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_are_read_as_editors_save_them(tmp_path, encoding, newline):
    path = tmp_path / "analysis.toml"
    path.write_bytes(f'seed = 1{newline}title = "Récif"{newline}'.encode(encoding))
    assert read_settings(path).text("title") == "Récif"


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path):
    path = tmp_path / "analysis.toml"
    path.write_bytes('title = "Récif"'.encode("cp1252"))
    with pytest.warns(ReefstanWarning):
        assert read_settings(path).text("title") == "Récif"


def test_invalid_toml_names_the_line(tmp_path):
    path = tmp_path / "analysis.toml"
    path.write_text("seed = 1\ntitle = reef")
    with pytest.raises(DataError, match="not valid TOML.*line 2"):
        read_settings(path)


def test_an_unknown_code_page_is_refused_with_a_remedy_that_applies(tmp_path):
    path = tmp_path / "analysis.toml"
    path.write_bytes('title = "サンゴ礁の調査"'.encode("cp932"))
    with pytest.raises(DataError, match=r"Save it as UTF-8\.$"):
        read_settings(path)
