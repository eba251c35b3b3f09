"""Other dynamics on the thesis's surveys: a user's gradient, and a whole logistic fit."""

import time
from pathlib import Path

from _bleaching import cpu_seconds, gradient_timer, median_times, thesis_surveys

import reefstan as rs

BY_HAND = Path(__file__).parents[1] / "tests" / "cover" / "dynamics" / "bleaching_by_hand.stan"


def main() -> None:
    surveys = thesis_surveys()
    print(repr(surveys))
    by_hand = rs.Dynamics(BY_HAND, rates=rs.Priors().by_rate)
    contenders = {
        "built in": {},
        "built in, non-centred": {"pooling": "partial_noncentered"},
        "a user's copy": {"dynamics": by_hand, "errors": "independent", "solver_steps": 2},
    }
    timers = {name: gradient_timer(surveys, "stanli", **own) for name, own in contenders.items()}
    for name, microseconds in median_times(timers, rounds=31).items():
        print(f"{name}: {microseconds:.0f} microseconds a gradient")

    wall, cpu = time.perf_counter(), cpu_seconds()
    fit = rs.fit(surveys, dynamics="logistic", engine="stanli", progress=False)
    print(f"logistic: {time.perf_counter() - wall:.0f} s wall, {cpu_seconds() - cpu:.0f} s CPU")
    print(fit.diagnose(warn=False))


if __name__ == "__main__":
    main()
