"""Time to a posterior for the thesis's fit: the default, the untuned program, and NumPyro.

Every run is a new process, timed from before it builds its model until it has its draws. ESS is
the smallest bulk ESS among the population rates, the two levels' SDs and the observation SD.
R-hat is the largest over those, every reef's and site's rates, and initial cover.
"""

import argparse
import importlib.util
import json
import sys
import time
from typing import Any

import pandas as pd
from _bleaching import cpu_seconds, in_new_process, peak_megabytes, thesis_surveys

import reefstan as rs
from reefstan.results import diagnostics

CONTENDERS = ("default", "untuned", "numpyro")
TOP_LEVEL = ("population_rate", "reef_sd", "site_sd", "observation_sd")


def measure(contender: str, seed: int) -> dict[str, Any]:
    surveys = thesis_surveys()
    wall, cpu = time.perf_counter(), cpu_seconds()
    if contender == "numpyro":
        from _numpyro_model import sample

        idata = sample(surveys, seed)
    else:
        pooling = "partial" if contender == "default" else "partial_noncentered"
        idata = rs.fit(surveys, pooling=pooling, seed=seed, warn=False).idata
    wall, cpu = time.perf_counter() - wall, cpu_seconds() - cpu
    table = diagnostics.summarise(idata, [*TOP_LEVEL, "reef_rate", "site_rate", "initial_cover"])
    ess = table["ess_bulk"][table["parameter"].str.startswith(TOP_LEVEL)].min()
    statistics = idata["sample_stats"]
    return {
        "contender": contender,
        "seed": seed,
        "wall_s": wall,
        "cpu_s": cpu,
        "ess": ess,
        "ess_per_cpu_s": ess / cpu,
        "ess_per_wall_s": ess / wall,
        "divergences": int(statistics["diverging"].sum()),
        "rhat": table["r_hat"].max(),
        "leapfrogs": float(statistics["n_steps"].mean()),
        "solver_error": statistics.attrs.get("solver_error"),
        "peak_mb": peak_megabytes(),
        "means": table["mean"][:13].round(4).tolist(),
        "simulated": surveys.simulated,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument(
        "--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5], help="the others use the first"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON list")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:
        print(json.dumps(measure(args.only[0], args.seeds[0])))
        return
    rows = []
    for contender in args.only:
        if contender == "numpyro" and importlib.util.find_spec("numpyro") is None:
            print('Skipping NumPyro: pip install ".[benchmarks]"', file=sys.stderr)
            continue
        for seed in args.seeds if contender == "default" else args.seeds[:1]:
            rows.append(in_new_process(__file__, "--child", "--only", contender, "--seeds", seed))
            print(rows[-1], file=sys.stderr)
    if args.json:
        print(json.dumps(rows))
    elif rows:
        table = pd.DataFrame(rows).drop(columns="means")
        print(table.to_string(index=False, float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
