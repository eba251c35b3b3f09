import importlib.util
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

from reefstan.cli import main
from reefstan.results.fingerprint import fingerprint
from reefstan.results.jobs import Job, Store


def work(x, *, scale=1, cores=None, **rest):
    return {"file": np.array([x * scale]), "names": np.array(["a", "é"], dtype=object)}


def table():
    return pd.DataFrame({"reef": ["001", "NA"], "n": [1, 2], "x": [np.nan, 0.1], "ok": [True] * 2})


def test_different_values_have_different_fingerprints():
    frame = pd.DataFrame({"a": [1.0, 2.0], "b": ["x", "y"]})
    values = [
        *(1, "1", True, None, [1], [[1]], ["a", "b"], ["ab"], {"a": 1}, {"a": 2}),
        *(np.zeros((2, 3)), np.zeros((3, 2)), np.arange(5000.0), np.arange(5000.0).clip(1e-9)),
        *(frame, frame[::-1], frame.assign(b=["x", "z"]), frame.rename(columns={"a": "c"})),
    ]
    assert len({fingerprint(value) for value in values}) == len(values)


def test_fingerprints_are_the_same_in_another_process():
    value = "[{'a', 'b', 'c'}, pd.DataFrame({'reef': ['x', None], 'cover': [0.1, 0.2]})]"
    code = f"from reefstan.results.fingerprint import *; print(fingerprint({value}))"
    found = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"PYTHONHASHSEED": "7"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert found.stdout.strip() == fingerprint(eval(value))


def test_a_lambda_is_refused_since_its_body_could_change_unseen():
    with pytest.raises(TypeError, match="module-level"):
        Job(partial(lambda: 1)).key()


def test_keys_ignore_cores_and_spelled_out_defaults():
    key = Job(partial(work, 1, a=1, b=2)).key()
    assert Job(partial(work, x=1, b=2, a=1, scale=1, cores=8, progress=False)).key() == key
    assert Job(partial(work, 1, a=1, b=3)).key() != key


def test_keys_follow_stan_includes_and_python_sources(tmp_path):
    (tmp_path / "model.stan").write_text("#include part.stan\n")
    (tmp_path / "part.stan").write_text("parameters { real x; }")
    (tmp_path / "model.py").write_text("x = 1")
    spec = importlib.util.spec_from_file_location("model", tmp_path / "model.py")
    module = importlib.util.module_from_spec(spec)
    job = Job(partial(work, 1), programs=[str(tmp_path / "model.stan"), module])
    keys = [job.key()]
    (tmp_path / "part.stan").write_text("parameters { real y; }")
    keys.append(job.key())
    (tmp_path / "model.py").write_text("x = 22")
    assert len({*keys, job.key()}) == 3


def test_results_come_back_as_made_and_identical_jobs_run_once(tmp_path):
    store = Store(tmp_path / "fits")
    jobs = {"a": Job(partial(work, 3)), "b": Job(partial(work, 3)), "c": Job(partial(table))}
    results = store.compute(jobs, cores=1, progress=False)
    assert (store.computed, store.reused) == (["a", "c"], ["b"])
    assert {name: list(x) for name, x in results["b"].items()} == {"file": [3], "names": ["a", "é"]}
    pd.testing.assert_frame_equal(results["c"], table())


def test_the_scheduler_option_runs_the_jobs_on_a_dask_cluster(folder, toy, capsys):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with distributed.LocalCluster(dashboard_address=None, **options) as cluster:
        assert main(["run", str(folder), "--scheduler", cluster.scheduler_address, "--quiet"]) == 0
        assert len(cluster.scheduler.transition_log) > 0
    assert "3 fits run" in capsys.readouterr().out
    assert list(pd.read_csv(folder / "results" / "means.csv")["mean"]) == [0.4, 0.8, 1.2]
