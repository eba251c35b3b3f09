import ast
import re
import textwrap
import warnings

import numpy as np
import pytest

from reefstan.errors import DataError, ReefstanWarning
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


def offered(message):
    """The arguments that a message spells out."""
    text = r"'[^']*'"
    found = re.findall(rf"\b(\w+)=({text}|\[[^]]*\]|\{{[^}}]*\}}|\d+|False|True)", message)
    return [{name: ast.literal_eval(value)} for name, value in found]


def outcomes(table, given, depth=4):
    """Follow every remedy. Yield the arguments of each end, and its covers or its refusal."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            surveys = read_surveys(table, **given)
    except DataError as error:
        remedies = [given | remedy for remedy in offered(str(error)) if given | remedy != given]
        for remedy in remedies if depth else []:
            yield from outcomes(table, remedy, depth - 1)
        if not remedies:
            yield given, str(error)
    else:
        yield given, surveys.frame["cover"].to_numpy()


@pytest.fixture
def true_readings():
    """Check that no remedy ends in another cover than the truth, and count those that reach it."""

    def check(table, given, truth):
        ends = [end for end in outcomes(table, given) if not isinstance(end[1], str)]
        for arguments, cover in ends:
            np.testing.assert_allclose(cover, truth, atol=1e-5, err_msg=str(arguments))
        return len(ends)

    return check
