import os

import pytest

from reefstan import DataError
from reefstan._util.machine import cores_available, share_of_cores


def test_the_default_is_within_what_the_machine_has(monkeypatch):
    monkeypatch.delenv("REEFSTAN_CORES", raising=False)
    assert 1 <= cores_available() <= os.cpu_count()


def test_a_share_overrides_the_environment_while_it_lasts(monkeypatch):
    monkeypatch.setenv("REEFSTAN_CORES", " 7 ")
    with share_of_cores(3):
        assert cores_available() == 3
    assert cores_available() == 7


@pytest.mark.parametrize("setting", ["0", "-1", "two", "1.5"])
def test_a_bad_setting_is_named(monkeypatch, setting):
    monkeypatch.setenv("REEFSTAN_CORES", setting)
    with pytest.raises(DataError, match="REEFSTAN_CORES"):
        cores_available()
