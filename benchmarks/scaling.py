"""One gradient of the bleaching model and its memory, on 450 to 450,000 simulated surveys."""

import argparse
import json
from typing import Any

import pandas as pd
from _bleaching import gradient_timer, in_new_process, median_times, peak_megabytes

import reefstan as rs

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--memory-of", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.memory_of:
        gradient_timer(simulated(args.memory_of), "stanli")()
        print(json.dumps({"peak_mb": peak_megabytes()}))
    else:
        rows = gradients("stanli")
        table = pd.DataFrame(rows).round(1).to_string(index=False)
        print(json.dumps(rows) if args.json else table)


if __name__ == "__main__":
    main()
