"""Interrupted saves, and files that are not what they should be."""

import errno
import pickle
import sys
from pathlib import Path

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import reefstan as rs
from reefstan.results.storage import FORMAT_VERSION


@pytest.fixture(scope="module")
def content(small_fit, tmp_path_factory):
    return small_fit.save(tmp_path_factory.mktemp("saved") / "fit.nc").read_bytes()


@pytest.fixture
def path(content, tmp_path):
    (tmp_path / "fit.nc").write_bytes(content)
    return tmp_path / "fit.nc"


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "Disk full")])
@pytest.mark.parametrize("name", ["fit.nc", "new.nc"])
def test_an_interrupted_save_changes_nothing(small_fit, path, contents, monkeypatch, failure, name):
    before = contents(path.parent)
    create_variable, written = h5netcdf.Group.create_variable, []

    def fail_midway(*arguments, **options):
        written.append(create_variable(*arguments, **options))
        if len(written) == 5:
            raise failure
        return written[-1]

    monkeypatch.setattr(h5netcdf.Group, "create_variable", fail_midway)
    with pytest.raises((type(failure), rs.DataError)):
        small_fit.save(path.with_name(name))
    assert len(written) == 5
    assert contents(path.parent) == before


FULL_DISK = """
import resource, signal, sys
import reefstan as rs

fit = rs.load(sys.argv[1])
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
try:
    fit.save(sys.argv[1])
except (OSError, rs.DataError):
    print("still running")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits on file size")
def test_a_full_disk_loses_neither_the_file_nor_the_session(path, contents, start_python):
    before = contents(path.parent)
    process = start_python(FULL_DISK, path, PYTHONDONTWRITEBYTECODE=1)
    printed, errors = process.communicate()
    assert (process.returncode, printed.strip()) == (0, "still running"), errors[-1000:]
    assert contents(path.parent) == before


def test_a_loaded_fit_can_be_saved_over_its_own_file(small_fit, path):
    rs.load(path).save(path)
    pd.testing.assert_frame_equal(rs.load(path).summary(), small_fit.summary())
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.999])
def test_a_truncated_file_gets_a_clear_error(path, content, share):
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(rs.DataError, match="fit.nc is not a complete.*truncated.*fit again"):
        rs.load(path)


def test_a_damaged_draw_is_noticed(small_fit, path, content):
    draw = small_fit.idata["posterior"]["population_rate"].to_numpy()[0, 0, 0].tobytes()
    assert draw in content
    path.write_bytes(content.replace(draw, np.float64(0.123).tobytes()))
    with pytest.raises(rs.DataError, match="damaged"):
        rs.load(path)


def test_a_newer_format_asks_for_an_upgrade(path):
    with h5netcdf.File(path, "r+") as file:
        file.attrs["reefstan_format_version"] = FORMAT_VERSION + 1
    with pytest.raises(rs.DataError, match=f"format version {FORMAT_VERSION + 1}.*Upgrade"):
        rs.load(path)


def test_another_programs_netcdf_is_named_as_such(path):
    xr.Dataset({"sst": ("day", [28.5])}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(rs.DataError, match="reefstan did not write"):
        rs.load(path)


class TouchesWhenUnpickled:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_is_refused_unopened(path):
    marker = path.with_name("unpickled")
    path.write_bytes(pickle.dumps(TouchesWhenUnpickled(marker)))
    with pytest.raises(rs.DataError, match="another kind of file"):
        rs.load(path)
    assert not marker.exists()
    pickle.loads(path.read_bytes())
    assert marker.exists()


def test_loading_a_fit_never_unpickles(path, small_fit, monkeypatch):
    def refuse(*arguments, **options):
        pytest.fail("load used pickle")

    for name in ("load", "loads", "Unpickler"):
        monkeypatch.setattr(pickle, name, refuse)
    np.testing.assert_array_equal(rs.load(path).rate_draws(), small_fit.rate_draws())
