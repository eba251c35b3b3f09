"""Speed of the reef-core model: python benchmarks/cores.py

With REEFSTAN_DATA set, it also times the original program's reference cases and the paper's
27-parameter run of 20,000 draws.
"""

import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from reefstan import DiagnosticWarning, cores

FORWARD_RUNS = 2000


def seconds(call: Callable[[], object], repeats: int = 1) -> tuple[float, float]:
    """Wall and CPU seconds per call."""
    wall, cpu = time.perf_counter(), time.process_time()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - wall) / repeats, (time.process_time() - cpu) / repeats


def main() -> None:
    core, setup, _ = cores.example()
    setups = {"bundled example": setup}
    if folder := os.environ.get("REEFSTAN_DATA"):
        for path in sorted(Path(folder, "cores", "reference").glob("case_*.json")):
            setups[path.stem] = cores.read_setup(path)
        core = cores.read_core(Path(folder, "cores", "synth_core.txt"), simulated=True)
        setup = setups["case_1"]
    for name, each in setups.items():
        wall, cpu = seconds(partial(cores.simulate, each), FORWARD_RUNS)
        print(f"Forward run, {name}: {1e3 * wall:.3f} ms wall, {1e3 * cpu:.3f} ms CPU")

    warnings.simplefilter("ignore", DiagnosticWarning)
    fit = partial(cores.fit, core, setup, runs=1, rungs=1, seed=1, cores=1, progress=False)
    fit(warmup=100, draws=10, thin=1)  # compile, or load from the cache
    wall, cpu = seconds(partial(fit, warmup=10_000, draws=1_000, thin=10))
    print(f"20,000 iterations, 27 parameters, {core.name}: {wall:.1f} s wall, {cpu:.1f} s CPU")


if __name__ == "__main__":
    main()
