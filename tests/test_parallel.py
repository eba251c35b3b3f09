import os
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from reefstan._util.machine import cores_available
from reefstan.errors import DataError, EngineError, ReefstanWarning
from reefstan.parallel import JobsFailed, cluster_executor, run_jobs

run = partial(run_jobs, progress=False)


def test_results_keep_the_jobs_order_and_are_announced_as_they_finish():
    second_announced = threading.Event()
    announced = []

    def note(name, _result):
        announced.append(name)
        second_announced.set()

    jobs = {"slow": lambda: second_announced.wait(60), "quick": lambda: 2}
    with ThreadPoolExecutor(2) as pool:
        results = run(jobs, executor=pool, on_result=note)
    assert list(results.items()) == [("slow", True), ("quick", 2)]
    assert announced == ["quick", "slow"]


@pytest.mark.parametrize("cores", [1, 2])
def test_a_failed_job_is_named_and_the_others_are_kept(cores):
    jobs = {"a": partial(int, "1"), "b": partial(int, "x"), "c": partial(int, "3")}
    kept = {}
    with pytest.raises(JobsFailed, match="1 of 3 jobs failed:\n  b: ValueError") as failure:
        run(jobs, cores=cores, on_result=kept.__setitem__)
    assert failure.value.results == kept == {"a": 1, "c": 3}


def test_bad_input_in_every_failed_job_is_still_a_data_error():
    def refuse():
        raise DataError("no such reef")

    with pytest.raises(DataError, match="b: DataError: no such reef") as failure:
        run({"a": int, "b": refuse}, cores=1)
    assert failure.value.results == {"a": 0}


def test_jobs_share_the_cores_and_their_warnings_come_back():
    assert run({"alone": cores_available}, cores=5) == {"alone": 5}
    with ThreadPoolExecutor(2) as pool:
        assert run({"a": cores_available}, executor=pool) == {"a": 1}
    jobs = {"cores": cores_available, "warn": partial(warnings.warn, "afar", ReefstanWarning)}
    with pytest.warns(ReefstanWarning, match="afar"):
        assert run(jobs, cores=5)["cores"] == 2


def test_no_jobs_and_no_cores():
    assert run({}) == {}
    with pytest.raises(DataError, match="cores"):
        run({"a": int}, cores=0)


UNGUARDED_SCRIPT = """
import time
from functools import partial
from reefstan.parallel import run_jobs

print("started", flush=True)
jobs = {"quick": int, "a": partial(time.sleep, 600), "b": partial(time.sleep, 600)}
try:
    run_jobs(jobs, cores=2, progress=False, on_result=lambda name, _: print(name, flush=True))
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_the_workers_of_a_script_without_a_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(UNGUARDED_SCRIPT)
    with subprocess.Popen(
        [sys.executable, script],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert [process.stdout.readline() for _ in range(2)] == ["started\n", "quick\n"]
        workers = [c for c in psutil.Process(process.pid).children() if "Loky" in str(c.cmdline())]
        os.kill(process.pid, signal.SIGINT)
        assert process.communicate(timeout=120)[0] == "stopped\n"
    assert len(workers) == 2
    assert not any(worker.is_running() for worker in workers)


def test_no_address_means_the_local_cores():
    with cluster_executor(None) as executor:
        assert executor is None


def test_a_bad_address_or_missing_dask_gives_the_remedy(monkeypatch):
    pytest.importorskip("distributed")
    with pytest.raises(EngineError, match="dask scheduler"), cluster_executor("nonsense://"):
        pass
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(EngineError, match=r"reefstan\[dask\]"), cluster_executor("nonsense://"):
        pass
