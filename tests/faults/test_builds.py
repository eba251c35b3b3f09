"""The cache of CmdStan executables: races, interruptions and stale builds."""

import json
import os
import signal
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from reefstan.engines import Sampling, cmdstan_build, sample
from reefstan.errors import EngineError

QUICK = Sampling(chains=2, warmup=100, draws=100, cores=1)
SAMPLE = """
import json, signal, sys
from reefstan.engines import Sampling, sample

# A test run in the background inherits an ignored Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
sampling = Sampling(chains=2, warmup=100, draws=100, cores=1, seed=int(sys.argv[2]))
drawn = sample(sys.argv[1], {"broken": 0}, sampling, engine="cmdstan")
print(json.dumps(drawn["posterior"]["x"].to_numpy().tolist()))
"""


def draws(program, engine, *, seed=1, broken=0):
    sampling = replace(QUICK, seed=seed)
    drawn = sample(program, {"broken": broken}, sampling, engine=engine, progress=False)
    return drawn["posterior"]["x"].to_numpy()


@pytest.fixture(scope="session")
def race(cmdstan, tmp_path_factory, write_program, start_python):
    """Four processes started together on an empty cache, which later tests reuse."""
    folder = tmp_path_factory.mktemp("race")
    program, cache = write_program(folder / "stan"), folder / "cache"
    processes = [start_python(SAMPLE, program, seed, REEFSTAN_CACHE=cache) for seed in range(4)]
    outputs = [process.communicate() for process in processes]
    assert [process.returncode for process in processes] == [0] * 4, outputs
    return SimpleNamespace(cache=cache, outputs=outputs, built=list(cache.rglob("tiny-*")))


@pytest.fixture
def program(engine, request, tmp_path, write_program, monkeypatch):
    cache = request.getfixturevalue("race").cache if engine == "cmdstan" else tmp_path / "cache"
    monkeypatch.setenv("REEFSTAN_CACHE", str(cache))
    return write_program(tmp_path / "stan")


def test_four_processes_build_once_and_draw_as_serial_runs(
    race, tmp_path, write_program, monkeypatch
):
    assert sum(errors.count("Compiling") for _, errors in race.outputs) == 1
    assert len(race.built) == 1
    monkeypatch.setenv("REEFSTAN_CACHE", str(race.cache))
    for seed, (printed, _) in enumerate(race.outputs):
        assert json.loads(printed) == draws(write_program(tmp_path), "cmdstan", seed=seed).tolist()


def test_four_fits_in_threads_draw_as_serial_runs(small_fit, quick_fit):
    def rates(seed):
        return quick_fit(small_fit.surveys, pooling="complete", seed=seed).rate_draws()

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(rates, range(4)))
    np.testing.assert_array_equal(together, [rates(seed) for seed in range(4)])
    assert not np.array_equal(together[0], together[1])


def test_an_edited_include_takes_effect(program, engine, write_program):
    assert abs(draws(program, engine).mean()) < 1
    write_program(program.parent, centre=50)
    assert abs(draws(program, engine).mean() - 50) < 1


def test_a_failed_chain_is_reported_with_stans_message(program, engine):
    with pytest.raises(EngineError, match="the reef is on fire"):
        draws(program, engine, broken=1)


def test_one_failed_chain_among_good_ones_is_not_dropped(program, engine):
    # At 1e200 the log density overflows, so only the second chain cannot start.
    inits = [{"x": 0.0}, {"x": 1e200}]
    with pytest.raises(EngineError, match="(?is)Stan says:.*initial"):
        sample(program, {"broken": 0}, QUICK, engine=engine, inits=inits, progress=False)


def test_refits_leave_no_files_behind(program, engine, tmp_path, contents, monkeypatch):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(scratch)
    draws(program, engine)
    folders = [scratch, program.parent, cmdstan_build.cache_dir()]
    if engine == "cmdstan":
        # cmdstanpy keeps a folder of its own until Python exits.
        folders.append(Path(sys.modules["cmdstanpy"]._TMPDIR))
    before = [contents(folder) for folder in folders]
    for seed in range(10):
        draws(program, engine, seed=seed)
    with pytest.raises(EngineError):
        draws(program, engine, broken=1)
    assert [contents(folder) for folder in folders] == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX process groups")
def test_ctrl_c_during_a_build_leaves_the_cache_as_it_was(
    race, tmp_path, write_program, start_python, contents
):
    before, scratch = contents(race.cache), tmp_path / "scratch"
    scratch.mkdir()
    program = write_program(tmp_path / "stan", centre=7)
    process = start_python(SAMPLE, program, 1, REEFSTAN_CACHE=race.cache, TMPDIR=scratch)
    while process.poll() is None and not any(scratch.glob("*/*.hpp")):
        time.sleep(0.05)
    assert process.poll() is None, process.communicate()
    os.killpg(process.pid, signal.SIGINT)
    assert "KeyboardInterrupt" in process.communicate()[1]
    assert contents(race.cache) == before
    assert not any(scratch.glob("reefstan-*"))


def test_the_cache_asks_for_a_build_whenever_anything_has_changed(
    tmp_path, write_program, monkeypatch
):
    """This checks the cache's decisions only: no CmdStan runs, and nothing is compiled."""
    asked = []

    def record(source, program, target):
        asked.append(target)
        target.touch()

    def builds_with(version, centre):
        monkeypatch.setattr(cmdstan_build, "installation", lambda: (tmp_path, version))
        cmdstan_build.executable(write_program(tmp_path, centre))
        return len(asked)

    monkeypatch.setenv("REEFSTAN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cmdstan_build, "_compile", record)
    assert builds_with("2.35.0", centre=0) == 1
    assert builds_with("2.35.0", centre=0) == 1
    assert builds_with("2.35.0", centre=1) == 2
    assert builds_with("2.37.0", centre=1) == 3
    assert builds_with("2.35.0", centre=0) == 3
