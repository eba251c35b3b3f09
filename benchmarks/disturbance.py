"""A default fit of the disturbance model to the whole AIMS file: time, memory and diagnostics."""

import argparse
import time

from _bleaching import aims_file, cpu_seconds, peak_megabytes

import reefstan as rs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=["stanli", "cmdstan"], default="stanli")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--save", metavar="FILE", help="keep the fit")
    args = parser.parse_args()

    if (file := aims_file()) is None:
        parser.error("set REEFSTAN_DATA to the folder that holds the AIMS file")
    surveys = rs.read_surveys(file)
    wall, cpu = time.perf_counter(), cpu_seconds()
    fit = rs.fit(surveys, model="disturbance", engine=args.engine, seed=1, cores=args.cores)
    print(repr(fit))
    print(f"{time.perf_counter() - wall:.0f} s wall, {cpu_seconds() - cpu:.0f} s CPU")
    print(f"{peak_megabytes():.0f} MB at most")
    print(fit.diagnose(warn=False))
    print(fit.summary().head(20).round(3).to_string(index=False))
    if args.save:
        fit.save(args.save)


if __name__ == "__main__":
    main()
