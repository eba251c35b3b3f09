"""A read-only installation, with spaces and accents in every path."""

import shutil
import stat
from pathlib import Path

import pytest

import reefstan as rs
from reefstan._util.resources import data_file, stan_file

FIT = """
import sys
import reefstan as rs
from reefstan.engines import Sampling, sample

engine, output = sys.argv[1:]
quick = dict(chains=1, warmup=30, draws=20, max_depth=4)
print(rs.__file__)
print(sample("tiny", {"broken": 0}, Sampling(**quick), engine=engine)["sample_stats"].engine)
surveys = rs.example_surveys()
surveys = surveys.select(reefs=surveys.reefs[:1])
rs.fit(surveys, pooling="complete", engine="stanli", warn=False, **quick).save(output)
"""


def set_writable(folder, writable):
    for path in [folder, *folder.rglob("*")]:
        mode = path.stat().st_mode & ~0o222
        path.chmod(mode | stat.S_IWUSR if writable else mode)


@pytest.fixture
def installed(tmp_path, write_program):
    """A copy of the package, laid out as in the wheel."""
    site = tmp_path / "Program Files (é)" / "site packages"
    shutil.copytree(Path(rs.__file__).parent, site / "reefstan")
    bundled = site / "reefstan" / "_bundled"
    shutil.copytree(stan_file(), bundled / "stan", dirs_exist_ok=True)
    shutil.copytree(data_file(), bundled / "data", dirs_exist_ok=True)
    write_program(bundled / "stan")
    set_writable(site, False)
    yield site
    set_writable(site, True)


def test_nothing_is_written_to_the_installation(
    installed, tmp_path, engine, start_python, contents
):
    before = contents(installed)
    cache, scratch = tmp_path / "Mémoire cache", tmp_path / "José María" / "Temp"
    output = tmp_path / "Mes résultats" / "récif nord.nc"
    scratch.mkdir(parents=True)
    # Root ignores the mode bits, so Python must be told not to write its bytecode.
    variables = {"REEFSTAN_CACHE": cache, "TMPDIR": scratch, "PYTHONDONTWRITEBYTECODE": 1}
    process = start_python(FIT, engine, output, package=installed, **variables)
    printed, errors = process.communicate()
    assert process.returncode == 0, errors
    assert printed.splitlines() == [str(installed / "reefstan" / "__init__.py"), engine]
    assert contents(installed) == before
    assert contents(scratch) == {}
    assert rs.load(output).summary()["mean"].notna().all()
    assert any(cache.rglob("tiny-*")) == (engine == "cmdstan")
