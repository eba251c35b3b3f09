"""The trend model: the whole AIMS file to a report, a peer's beta model, and gradient time."""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from _bleaching import aims_file, cpu_seconds, median_times, peak_megabytes

import reefstan as rs
from reefstan import cli
from reefstan.cover.grid import Grid, reef_means
from reefstan.cover.trend import DEFAULT_PRIORS, fitting
from reefstan.cover.trend.design import Design
from reefstan.engines import embedded
from reefstan.engines.convergence import convergence


def report(file: Path, folder: Path) -> None:
    wall, cpu = time.perf_counter(), cpu_seconds()
    cli.main(["report", str(file), "-o", str(folder), "--engine", "stanli", "--quiet"])
    print(f"{time.perf_counter() - wall:.0f} s wall, {cpu_seconds() - cpu:.0f} s CPU")
    print(f"{peak_megabytes():.0f} MB at most")
    fit = rs.load(folder / "trend.nc")
    print(f"{fit.idata['sample_stats'].attrs['seconds']:.0f} s wall of it in sampling")
    print(fit.diagnose(warn=False))


def peer(file: Path, folder: Path, python: str) -> None:
    """The smallest bulk ESS of the shared parameters, and of the years' mean cover."""
    surveys = rs.read_surveys(file).select(years=(1995, 2005))
    surveys = surveys.select(reefs=surveys.reefs[::2])
    print(repr(surveys))
    began = cpu_seconds()
    fit = rs.fit(surveys, model="trend", engine="stanli", progress=False)
    cover = reef_means(fit.cover_draws(fit.grid.years), fit.grid.site_reef).mean(axis=2)
    posterior = fit.idata["posterior"]
    ours = {
        "cpu_s": cpu_seconds() - began,
        "mean_cover": cover.reshape(fit.sampling.chains, -1, cover.shape[1]),
        "shared": np.stack([v for v in posterior.values() if v.ndim == 2], axis=-1),
        "divergences": fit.diagnose(warn=False).divergences,
    }
    script, draws = Path(__file__).with_name("_bambi_model.py"), folder / "bambi.npz"
    subprocess.run([python, script, surveys.to_csv(folder / "surveys.csv"), draws], check=True)
    theirs, rows = np.load(draws), []
    for name, found in (("trend", ours), (f"Bambi {theirs['version']}", theirs)):
        row = {"model": name, "cpu_s": float(found["cpu_s"]), "diverged": int(found["divergences"])}
        for quantity in ("shared", "mean_cover"):
            ess = convergence(found[quantity])["ess_bulk"].min()
            row |= {f"ess_{quantity}": ess, f"{quantity}_per_s": ess / row["cpu_s"]}
        rows.append(row)
    print(pd.DataFrame(rows).round(1).to_string(index=False))
    gap = ours["mean_cover"].mean(axis=(0, 1)) - theirs["mean_cover"].mean(axis=(0, 1))
    print(f"Their mean covers differ by at most {np.abs(gap).max():.4f}.")


def scaling() -> None:
    """Simulated reefs of 3 sites over 20 years. At worst, no two were surveyed alike."""
    timers = {
        (design, reefs): _gradient_timer(reefs, design == "random years")
        for design in ("three panels", "random years")
        for reefs in (10, 100, 1000)
    }
    times = pd.Series(median_times(timers, 5)).unstack()
    print(f"CPU microseconds a gradient, by the number of reefs\n{times.round().to_string()}")


def _gradient_timer(reefs: int, at_random: bool) -> Callable[[], float]:
    rng = np.random.default_rng(1)
    reef, site, year = np.indices((reefs, 3, 20)).reshape(3, -1)
    seen = rng.random((reefs, 20))[reef, year] < 0.5 if at_random else (reef - year) % 3 == 0
    table = pd.DataFrame({"reef": reef, "site": site, "year": 2001 + year})
    surveys = rs.Surveys(table.assign(cover=rng.beta(3, 7, len(table)))[seen], simulated=True)
    design = Design.from_grid(Grid.from_surveys(surveys), ["all"] * len(surveys.reefs))
    model = embedded.model(fitting.PROGRAM, fitting.stan_data(design, DEFAULT_PRIORS))

    def timer() -> float:
        began = time.process_time()
        for _ in range(10):
            model.log_prob_grad(np.zeros(model.n_unconstrained))
        return (time.process_time() - began) * 1e5

    return timer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["report", "peer", "scaling"])
    parser.add_argument("--python", default="python", help="for peer: one that has Bambi")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep what is written")
    args = parser.parse_args()
    if args.part == "scaling":
        return scaling()
    if (file := aims_file()) is None:
        parser.error("set REEFSTAN_DATA to the folder that holds the AIMS file")
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        return report(file, folder) if args.part == "report" else peer(file, folder, args.python)


if __name__ == "__main__":
    main()
