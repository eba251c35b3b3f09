"""One gradient of the partial-pooling program: its fixed steps against Stan's ODE solvers."""

import argparse
import json

from _bleaching import gradient_timer, median_times, thesis_surveys

from reefstan.engines import available_engines, choose_engine

SOLVERS = ("fixed", "rk45", "bdf")
# The thesis's tolerance for ode_bdf.
TOLERANCE = 1e-4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    args = parser.parse_args()
    surveys = thesis_surveys()
    engines = {}
    for engine in available_engines():
        timers = {
            solver: gradient_timer(surveys, engine, solver=solver, solver_tolerance=TOLERANCE)
            for solver in SOLVERS
        }
        times = median_times(timers, rounds=31 if engine == "stanli" else 7)
        engines[engine] = {f"{solver}_microseconds": times[solver] for solver in SOLVERS} | {
            f"speedup_over_{solver}": times[solver] / times["fixed"] for solver in SOLVERS[1:]
        }
    if args.json:
        # The top-level figures are those of the engine that a fit would use.
        about = {"surveys": len(surveys), "simulated": surveys.simulated, "engine": choose_engine()}
        print(json.dumps(about | engines[choose_engine()] | {"engines": engines}))
        return
    print(repr(surveys))
    for engine, figures in engines.items():
        print(f"{engine}:", ", ".join(f"{name} {value:.0f}" for name, value in figures.items()))


if __name__ == "__main__":
    main()
