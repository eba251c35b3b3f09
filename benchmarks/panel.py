"""Does the bleaching model with correlated errors converge on ordinary records, at its defaults?

python benchmarks/panel.py [CASE ...] [--errors independent] [--cores N] [--draws N]
Needs the real files: set REEFSTAN_DATA. The case "whole" is the whole AIMS file.
"""

import argparse
import functools
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from _bleaching import cpu_seconds, peak_megabytes, thesis_surveys

import reefstan as rs

FILES = {
    "aims": "aims/ltmp_hc_sc_a_by_site.csv",
    "manta": "aims/manta-tow-by-reef.csv",
    "cremp": "cremp/CREMP_Pcover_2023_TaxaGroups.csv",
}
A = ["19131S", "CHINAMAN REEF(22102)", "JENKINS REEF", "NORTH REEF (NORTH)", "YONGE REEF"]
B = [
    *("19131S", "21187S", "BORDER ISLAND REEF (NO 1)", "DIP REEF", "FORK REEF", "HELIX REEF"),
    *("KNIFE REEF", "MACGILLIVRAY REEF", "NO NAME REEF", "PENRITH REEF", "SMALL LAGOON REEF"),
    "YONGE REEF",
]
C = [
    *("Admiral", "Conch Deep", "Jaap Reef", "Rock Key Shallow", "Tennessee Deep"),
    "Western Sambo Shallow",
]
# The program was tuned on the first two groups. Case 12 informed its choice, and max_depth.
GROUPS = {
    "named": ["A", "B", "C", "thesis"],
    "tuned on": [str(number) for number in range(1, 7)],
    "held out": [str(number) for number in range(7, 13)],
}


@functools.cache
def programme(name: str) -> rs.Surveys:
    return rs.read_surveys(Path(os.environ["REEFSTAN_DATA"], FILES[name]))


def random_selection(number: int) -> rs.Surveys:
    """1 to 20 reefs with repeated surveys, over 6 to 30 years. The programmes take turns."""
    rng = np.random.default_rng(number)
    surveys = programme(list(FILES)[(number - 1) % len(FILES)])
    first, last = surveys.years[0], surveys.years[-1]
    span = min(rng.integers(6, 31), last - first + 1)
    start = int(rng.integers(first, last - span + 2))
    surveys = surveys.select(years=(start, int(start + span - 1)))
    visits = surveys.frame.groupby("reef")["year"].nunique()
    repeated = sorted(visits.index[visits > 1])
    return surveys.select(reefs=list(rng.permutation(repeated)[: rng.integers(1, 21)]))


def case(name: str) -> rs.Surveys:
    named = {
        "A": lambda: programme("aims").select(reefs=A),
        "B": lambda: programme("aims").select(reefs=B, years=(2006, 2021)),
        "C": lambda: programme("cremp").select(reefs=C),
        "thesis": thesis_surveys,
        "whole": lambda: programme("aims"),
    }
    return named[name]() if name in named else random_selection(int(name))


def measure(name: str, **options: object) -> dict[str, object]:
    surveys = case(name)
    began, began_cpu = time.perf_counter(), cpu_seconds()
    fit = rs.fit(surveys, warn=False, **options)
    found = fit.diagnose(warn=False)
    return {
        "case": name,
        "group": next((group for group, names in GROUPS.items() if name in names), name),
        "source": Path(surveys.source).name[:5],
        "surveys": len(surveys),
        "cover": surveys.frame["cover"].mean(),
        "draws": found.draws,
        "leapfrog": float(fit.idata["sample_stats"]["n_steps"].mean()),
        "divergences": found.divergences,
        "r_hat": found.rhat,
        "slowest": found.ess_parameter,
        "ess": min(found.ess_bulk, found.ess_tail),
        "ok": found.ok,
        "wall_s": time.perf_counter() - began,
        "cpu_s": cpu_seconds() - began_cpu,
        "peak_mb": peak_megabytes(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[n for names in GROUPS.values() for n in names])
    parser.add_argument("--errors", default="correlated")
    parser.add_argument("--cores", type=int)
    parser.add_argument("--draws", type=int, help="a fixed run, in place of rounds")
    args = parser.parse_args()
    rows = []
    for name in args.cases:
        rows.append(measure(name, errors=args.errors, cores=args.cores, draws=args.draws))
        print(pd.DataFrame(rows[-1:]).round(3).to_string(index=False), flush=True)
    table = pd.DataFrame(rows)
    figures = {"cases": ("ok", "size"), "pass": ("ok", "sum")}
    figures |= {f"median_{clock}": (clock, "median") for clock in ("wall_s", "cpu_s")}
    print(pd.concat([table, table.assign(group="all")]).groupby("group", sort=False).agg(**figures))


if __name__ == "__main__":
    main()
