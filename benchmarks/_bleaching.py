"""What the bleaching model's benchmarks share: their data, and how they measure."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import reefstan as rs
from reefstan.cover.bleaching.inits import initial_values
from reefstan.cover.bleaching.stan_data import BleachingOptions, stan_data
from reefstan.cover.grid import Grid
from reefstan.engines import cmdstan_build, embedded


def aims_file() -> Path | None:
    file = Path(os.environ.get("REEFSTAN_DATA", ""), "aims", "ltmp_hc_sc_a_by_site.csv")
    return file if file.is_file() else None


def thesis_surveys() -> rs.Surveys:
    """The thesis's 450 surveys or, without the AIMS file, as many simulated ones."""
    file = aims_file()
    if file is None:
        print("REEFSTAN_DATA has no AIMS file: using simulated surveys.", file=sys.stderr)
        return rs.simulate(reefs=15, years=(1995, 2004)).surveys
    surveys = rs.read_surveys(file, year_basis="calendar").select(years=(1995, 2004))
    return surveys.select(reefs=rs.choose_reefs(surveys, 15, sites=3))


def cpu_seconds() -> float:
    """Of this process and its finished children."""
    users = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    return sum(use.ru_utime + use.ru_stime for use in map(resource.getrusage, users))


def peak_megabytes() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, ru_maxrss starts from the parent's peak.
    kilobytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return int(kilobytes) * 1024 / 1e6


def in_new_process(script: str, *arguments: object) -> dict[str, Any]:
    """Run a script that prints one JSON object, so that its peak memory is its own."""
    command = [sys.executable, script, *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def gradient_timer(
    surveys: rs.Surveys, engine: str, seconds: float = 0.1, **options: Any
) -> Callable[[], float]:
    """A function that spends about `seconds` on gradients and returns microseconds for each."""
    grid, chosen = Grid.from_surveys(surveys), BleachingOptions(**options)
    data = stan_data(grid, chosen)
    start = initial_values(grid, chosen, np.random.default_rng(1))
    if engine == "cmdstan":
        return _cmdstan_timer(chosen, data, start)
    model = embedded.model(chosen.program, data)
    point = embedded.unconstrained(model, start)

    def timer() -> float:
        began, count = time.process_time(), 0
        while time.process_time() - began < seconds:
            for _ in range(10):
                model.log_prob_grad(point)
            count += 10
        return (time.process_time() - began) / count * 1e6

    return timer


def _cmdstan_timer(
    options: BleachingOptions, data: dict[str, Any], start: dict[str, Any]
) -> Callable[[], float]:
    """CmdStan is another process, so time a long and a short run of tiny leapfrog steps."""
    import cmdstanpy

    cmdstanpy.disable_logging()
    model = cmdstanpy.CmdStanModel(exe_file=cmdstan_build.executable(options.program))

    def run(depth: int) -> np.ndarray:
        began = cpu_seconds()
        fit = model.sample(
            data,
            chains=1,
            inits=start,
            iter_warmup=0,
            iter_sampling=2,
            adapt_engaged=False,
            step_size=1e-8,
            max_treedepth=depth,
            show_progress=False,
        )
        return np.array([cpu_seconds() - began, fit.method_variables()["n_leapfrog__"].sum()])

    def timer() -> float:
        seconds, gradients = run(10 if options.solver == "fixed" else 5) - run(1)
        return seconds / gradients * 1e6

    return timer


def median_times(timers: dict[Any, Callable[[], float]], rounds: int) -> dict[Any, float]:
    """Take turns, so that a busy spell on the machine slows every contender alike."""
    times = [[timer() for timer in timers.values()] for _ in range(rounds)]
    return dict(zip(timers, np.median(times, axis=0).tolist(), strict=True))
