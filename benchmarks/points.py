"""Speed of the six-state fixed-point likelihood, on simulated Heron Island data.

python benchmarks/points.py                 against SciPy's stiff solvers at equal accuracy
python benchmarks/points.py --paper-length  3 chains of 905,000 iterations, on one core

The long run is the posterior "six" of analyses/heron-design, which then reuses it.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import xlogy

from reefstan import points
from reefstan.analysis.folder import Analysis
from reefstan.experiments import _point_fits, heron_design
from reefstan.points.likelihood import log_likelihood
from reefstan.points.parameters import build_problem, join_theta, off_diagonal

ANALYSIS = Path(__file__).resolve().parents[1] / "analyses" / "heron-design"


def scipy_log_likelihood(
    model: points.LotkaVolterra, data: points.FixedPoints, method: str, tolerance: float
) -> float:
    """dP/dt = R(P x) P over each interval, with its exact Jacobian."""
    a, size = model.a, len(model.a)
    identity, living = np.eye(size), np.arange(size) != model.empty
    # R is linear in cover: constant + sum_k x_k per_cover[k].
    constant = model.rate_matrix(np.zeros(size))
    per_cover = np.array([model.rate_matrix(unit) - constant for unit in identity])

    def rates(p: np.ndarray, x: np.ndarray) -> np.ndarray:
        flows = np.where(living, p @ x, 1)[:, None] * a
        return flows - identity * flows.sum(axis=0)

    def slope(_: float, flat: np.ndarray, x: np.ndarray) -> np.ndarray:
        p = flat.reshape(size, size)
        return (rates(p, x) @ p).ravel()

    def jacobian(_: float, flat: np.ndarray, x: np.ndarray) -> np.ndarray:
        p = flat.reshape(size, size)
        through_cover = (per_cover @ p).reshape(size, -1).T
        return np.kron(rates(p, x), identity) + np.kron(through_cover, x)

    x, total = model.x0, xlogy(data.occupied[0], model.x0).sum()
    for span, counts in zip(np.diff(data.times), data.transitions, strict=True):
        options = {"args": (x,), "jac": jacobian, "rtol": tolerance, "atol": tolerance / 1000}
        p = solve_ivp(slope, (0, span), identity.ravel(), method, **options).y[:, -1]
        total += xlogy(counts.ravel(), p).sum()
        x = p.reshape(size, size) @ x
    return float(total)


def seconds(call: Callable[[], float], repeats: int) -> tuple[float, float]:
    """Wall and CPU seconds of one call, from the quickest of three batches."""
    batches = []
    for _ in range(3):
        wall, cpu = time.perf_counter(), time.process_time()
        for _ in range(repeats):
            call()
        batches.append((time.perf_counter() - wall, time.process_time() - cpu))
    return min(batches)[0] / repeats, min(batches)[1] / repeats


def against_scipy() -> None:
    model, data = points.heron_model(), points.simulate_heron()
    exact = scipy_log_likelihood(model, data, "LSODA", 1e-11)
    theta = join_theta(off_diagonal(model.a), model.x0)
    ours = partial(log_likelihood, theta, build_problem(data, "lotka_volterra"))
    error = abs(ours() - exact)
    wall, cpu = seconds(ours, 1000)
    print(f"{'solver':10}{'rtol':>8}{'error':>10}{'wall ms':>10}{'CPU ms':>10}{'CPU ratio':>11}")
    print(f"{'reefstan':10}{'':8}{error:10.1e}{wall * 1e3:10.3f}{cpu * 1e3:10.3f}{1:11}")
    for method in ("LSODA", "BDF", "Radau"):
        # The loosest tolerance that is as accurate gives SciPy its best time.
        for tolerance in 10 ** -np.arange(1, 10, 0.5):
            theirs = partial(scipy_log_likelihood, model, data, method, tolerance)
            if (their_error := abs(theirs() - exact)) <= error:
                break
        their_wall, their_cpu = seconds(theirs, 2)
        print(
            f"{method:10}{tolerance:8.0e}{their_error:10.1e}{their_wall * 1e3:10.3f}"
            f"{their_cpu * 1e3:10.3f}{their_cpu / cpu:11.0f}"
        )


def paper_length() -> None:
    analysis = Analysis(ANALYSIS)
    job = _point_fits.posterior_jobs(analysis, heron_design.simulated_levels(analysis))["six"]
    job = type(job)(partial(job.call, progress=True), job.programs)
    fit = analysis.store.compute({"six": job}, cores=1, progress=False)["six"]
    if analysis.store.reused:
        print(f"These times are of an earlier run. Delete {analysis.store.folder} to run it anew.")
    settings = fit.settings
    iterations = settings["warmup"] + settings["draws"] * settings["thin"]
    print(
        f"{settings['rungs']} chains, {iterations:,} iterations: {settings['seconds']:.0f} s wall, "
        f"{settings['cpu_seconds']:.0f} s CPU, after the search for modes"
    )
    print(fit.diagnose())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--paper-length", action="store_true", help="time the long run instead")
    paper_length() if parser.parse_args().paper_length else against_scipy()
