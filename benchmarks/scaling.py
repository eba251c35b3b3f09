"""How the bleaching model's cost grows with the data.

By default: one gradient and the memory for it, on 450 to 450,000 simulated surveys.
With --programme: a whole default fit of the AIMS file's 4,218 surveys, and its report.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
from _bleaching import (
    aims_file,
    cpu_seconds,
    gradient_timer,
    in_new_process,
    median_times,
    peak_megabytes,
)

import reefstan as rs
from reefstan.cover.bleaching import ode
from reefstan.cover.bleaching.fitting import solver_error
from reefstan.results.diagnostics import summarise

# The last shows whether the cost is linear again once the cache is outgrown.
REEFS = (15, 150, 1500, 15_000)


def simulated(reefs: int) -> rs.Surveys:
    return rs.simulate(reefs=reefs, years=(1995, 2004)).surveys


def gradients(engine: str) -> list[dict[str, Any]]:
    sets = {reefs: simulated(reefs) for reefs in REEFS}
    times = median_times({n: gradient_timer(s, engine) for n, s in sets.items()}, rounds=9)
    return [
        {
            "simulated_surveys": len(sets[reefs]),
            "gradient_microseconds": times[reefs],
            "times_the_last": times[reefs] / times.get(reefs // 10, times[reefs]),
            "peak_mb": in_new_process(__file__, "--memory-of", reefs)["peak_mb"],
        }
        for reefs in REEFS
    ]


def convergence(fit: Any) -> dict[str, Any]:
    """R-hat and ESS by level, and the solver's error on the same draws with one more step."""
    levels = {"means": ["population_mean"], "sds": ["reef_sd", "site_sd", "observation_sd"]}
    figures: dict[str, Any] = {}
    for level, names in levels.items():
        rows = summarise(fit.idata, names)
        figures |= {f"{level}_rhat": rows["r_hat"].max(), f"{level}_ess": rows["ess_bulk"].min()}
    by_reef = summarise(fit.idata, ["reef_rate"])["r_hat"].to_numpy().reshape(-1, len(rs.RATES))
    figures["reefs_with_rhat_above_1.05"] = int((by_reef.max(axis=1) > 1.05).sum())
    grid, rates, start = fit.grid, fit.rate_draws(), fit.initial_cover_draws()
    finer = ode.trajectories(
        rates, start, grid.survey_age.max(), steps=fit.options.solver_steps + 1
    )[:, grid.survey_site, grid.survey_age]
    return figures | {"solver_error_with_one_more_step": solver_error(rates, start, finer, grid)}


def programme(file: Path, folder: Path, options: dict[str, int]) -> dict[str, Any]:
    surveys = rs.read_surveys(file)
    wall, cpu = time.perf_counter(), cpu_seconds()
    # The solver's error is among the figures, so a refit would only hide the time of one fit.
    fit = rs.fit(surveys, warn=False, refine_solver=False, **options)
    figures = {"fit_wall_s": time.perf_counter() - wall, "fit_cpu_s": cpu_seconds() - cpu}
    saved = fit.save(folder / "fit.nc")
    wall = time.perf_counter()
    report = rs.compare({"partial": fit}).to_html(folder / "report.html")
    figures |= {
        "surveys": len(surveys),
        "report_wall_s": time.perf_counter() - wall,
        "peak_mb": peak_megabytes(),
        "report_mb": report.stat().st_size / 1e6,
        "saved_fit_mb": saved.stat().st_size / 1e6,
        "solver_steps": fit.options.solver_steps,
        "leapfrogs": float(fit.idata["sample_stats"]["n_steps"].mean()),
        **json.loads(fit.diagnose(warn=False).to_frame().iloc[0].to_json()),
    }
    # Last, so that it adds nothing to the peak memory above.
    return figures | convergence(fit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programme", action="store_true", help="fit the whole AIMS file")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for that fit and report")
    for name in ("warmup", "draws", "solver_steps"):
        parser.add_argument(f"--{name.replace('_', '-')}", type=int, help="for that fit")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--memory-of", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.memory_of:
        gradient_timer(simulated(args.memory_of), "stanli")()
        print(json.dumps({"peak_mb": peak_megabytes()}))
    elif args.programme:
        file = aims_file() or parser.error("set REEFSTAN_DATA to the folder that holds aims/")
        options = {name: getattr(args, name) for name in ("warmup", "draws", "solver_steps")}
        with tempfile.TemporaryDirectory() as scratch:
            figures = programme(file, args.keep or Path(scratch), options)
        print(json.dumps(figures, indent=None if args.json else 2))
    else:
        rows = gradients("stanli")
        table = pd.DataFrame(rows).round(1).to_string(index=False)
        print(json.dumps(rows) if args.json else table)


if __name__ == "__main__":
    main()
