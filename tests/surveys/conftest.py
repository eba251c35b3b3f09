import textwrap
import warnings

import pytest

from reefstan.errors import ReefstanWarning
from reefstan.surveys import read_surveys


@pytest.fixture(autouse=True)
def no_unexpected_doubts():
    with warnings.catch_warnings():
        warnings.simplefilter("error", ReefstanWarning)
        yield


@pytest.fixture
def saved(tmp_path):
    def save(text, name="surveys.csv"):
        path = tmp_path / name
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda text, **options: read_surveys(saved(text), **options)


@pytest.fixture
def rows(read):
    """Read a file's text into (reef, site, year, cover) tuples."""

    def tuples(text, **options):
        return list(read(text, **options).frame.round(10).itertuples(index=False, name=None))

    return tuples
