"""Time 10,000 draws of the reef-state model, with every derived statistic.

python benchmarks/states.py [--draws N]
"""

import argparse
import platform
import statistics
import time
from collections.abc import Callable

from reefstan import states
from reefstan.states.classification import centres

REPEATS = 3


def measure(label: str, work: Callable[[], object]) -> None:
    work()
    walls, cpus = [], []
    for _ in range(REPEATS):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    print(f"| {label} | {statistics.median(walls):.2f} | {statistics.median(cpus):.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10_000)
    draws = parser.parse_args().draws
    tables = [states.published_counts(name) for name in ("caribbean", "great_barrier_reef")]
    # The paper prints neither of these, and their values do not affect the time.
    assumed = {"initial": [1] * 6, "state_cover": centres(states.Boundaries())}

    def everything() -> object:
        fit = states.fit(tables[0], draws=draws, **assumed)
        return fit.summary(), fit.transition_table(), fit.projection_table(), fit.scenario_table()

    print(f"Python {platform.python_version()}, {platform.machine()}; median of {REPEATS} runs\n")
    print("| Work | Wall (s) | CPU (s) |\n|---|---|---|")
    measure(f"{draws:,} draws", lambda: states.fit(tables[0], draws=draws))
    measure("The same with every derived statistic and its intervals", everything)
    measure("Test with 9,999 permutations", lambda: states.homogeneity_test(tables))


if __name__ == "__main__":
    main()
