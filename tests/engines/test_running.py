import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import reefstan as rs
from reefstan import engines

PROGRAM = """
data { matrix[2, 3] centre; }
parameters { matrix[2, 3] x; }
model { to_vector(x) ~ normal(to_vector(centre), 0.5); }
"""
CENTRE = np.arange(6.0).reshape(2, 3)


@pytest.fixture
def program(tmp_path):
    path = tmp_path / "shifted.stan"
    path.write_text(PROGRAM)
    return path


def test_draws_have_the_right_distribution_shape_and_labels(program, engine):
    idata = engines.sample(
        program,
        {"centre": CENTRE},
        engines.Sampling(chains=3, warmup=200, draws=500),
        engine=engine,
        dims={"x": ["reef", "rate"]},
        coords={"reef": ["A", "B"]},
        progress=False,
    )
    x = idata["posterior"]["x"]
    assert x.mean(["chain", "draw"]).to_numpy() == pytest.approx(CENTRE, abs=0.07)
    assert float(x.sel(reef="B").std(["chain", "draw"]).mean()) == pytest.approx(0.5, abs=0.04)
    assert not np.allclose(x[0], x[1])
    assert idata["sample_stats"].attrs["engine"] == engine


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_every_chain_and_leaves_nothing(program, engine, tmp_path):
    script = (
        "import sys; from reefstan import engines\n"
        "try: engines.sample(sys.argv[1], {'centre': [[0, 0, 0], [0, 0, 0]]},\n"
        "    engines.Sampling(warmup=10**9, cores=1), engine=sys.argv[2])\n"
        "except KeyboardInterrupt: print('stopped')"
    )
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with subprocess.Popen(
        [sys.executable, "-c", script, program, engine],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(scratch)},
        # A test run started in the background would pass on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            next(line for line in process.stderr if line == "\n" or "Sampling" in line)
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(timeout=2)
            children = psutil.Process(process.pid).children()
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[0] == "stopped\n"
        finally:
            process.kill()
    assert not any(child.is_running() for child in children)
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("makefile", "message"), [(None, "was not found"), ("all:", "incomplete or not built")]
)
def test_a_missing_or_broken_cmdstan_names_the_remedy(monkeypatch, tmp_path, makefile, message):
    if makefile:
        (tmp_path / "makefile").write_text(makefile)
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    with pytest.raises(rs.EngineError, match=f"({message}|not found).*install_cmdstan.*stanli"):
        engines.choose_engine("cmdstan")
    monkeypatch.setenv("REEFSTAN_ENGINE", "cmdstan")
    assert engines.choose_engine("stanli") == "stanli"
    with pytest.raises(rs.EngineError):
        engines.choose_engine()
    monkeypatch.delenv("REEFSTAN_ENGINE")
    with pytest.warns(rs.ReefstanWarning, match="Using the embedded engine"):
        assert engines.choose_engine() == "stanli"


def test_cmdstan_is_the_default_where_it_is_installed(cmdstan, monkeypatch):
    monkeypatch.delenv("REEFSTAN_ENGINE")
    assert engines.choose_engine() == cmdstan
