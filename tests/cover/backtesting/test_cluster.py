"""A real Dask cluster on this machine's loopback interface."""

import os
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pytest

from reefstan.cover.backtesting import backtest
from reefstan.parallel import JobsFailed, cluster_executor, run_jobs

distributed = pytest.importorskip("distributed")


class Sabotage(Executor):
    """Ends the worker that first picks up the second job, as a cluster's time limit would."""

    def __init__(self, executor, marker):
        self.executor, self.marker, self.submitted = executor, marker, 0

    def submit(self, job):
        self.submitted += 1
        marker, doomed = self.marker, self.submitted == 2

        def run():
            if doomed and not marker.exists():
                marker.write_text(str(os.getpid()))
                os._exit(1)
            return job()

        return self.executor.submit(run)


def test_a_cluster_whose_worker_dies_gives_the_local_results(surveys, quick, result, tmp_path):
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
    )
    with cluster, cluster_executor(cluster.scheduler_address) as executor:
        dying = Sabotage(executor, tmp_path / "died")
        found = backtest(
            surveys, origins=[2004, 2006], executor=dying, folder=tmp_path / "fits", **quick
        )
        with pytest.raises(JobsFailed, match="bad: ValueError") as failure:
            jobs = {"pid": os.getpid, "bad": partial(int, "x")}
            run_jobs(jobs, executor=executor, progress=False)
    died, survivor = int((tmp_path / "died").read_text()), failure.value.results["pid"]
    assert len({died, survivor, os.getpid()}) == 3
    assert len(list((tmp_path / "fits").glob("*.npz"))) == 2
    for origin in found.origins:
        local = result.forecast("disturbance", origin)
        np.testing.assert_array_equal(found.forecast("disturbance", origin).draws, local.draws)
