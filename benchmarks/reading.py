"""Time `read_surveys` on a million rows of simulated surveys.

python benchmarks/reading.py [--rows N] [--xlsx-rows N]
"""

import argparse
import platform
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from reefstan.surveys import read_surveys

GROUPS = ["Hard Coral", "Soft Coral", "Algae", "Other"]
YEARS, SITES, TRANSECTS = 25, 5, 4


def wide(rows: int) -> pd.DataFrame:
    """One row for each transect, with a column for each group."""
    row = np.arange(rows)
    site = row // (YEARS * TRANSECTS)
    year = 1995 + row // TRANSECTS % YEARS
    places = pd.DataFrame(
        {
            "reef": [f"Reef {number}" for number in site // SITES],
            "site": site % SITES + 1,
            "latitude": -10 - site / 1000,
            "longitude": 145 + site / 1000,
            "date": [f"{day}/6/{y}" for day, y in zip(1 + site % 28, year, strict=True)],
            "transect": row % TRANSECTS + 1,
            "simulated": True,
        }
    )
    shares = np.random.default_rng(1).dirichlet([2, 1, 3, 2], rows)
    return places.join(pd.DataFrame((100 * shares).round(2), columns=GROUPS))


def long(rows: int) -> pd.DataFrame:
    """One row for each group on each transect."""
    table = wide(rows // len(GROUPS))
    keys = list(table.columns.drop(GROUPS))
    return table.melt(keys, var_name="group", value_name="cover")


def measure(label: str, source: Path | pd.DataFrame, rows: int, mean: float) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    surveys = read_surveys(source)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    np.testing.assert_allclose(surveys.frame["cover"].mean(), mean, rtol=1e-4)
    print(f"| {label} | {rows:,} | {len(surveys):,} | {wall:.1f} | {cpu:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--xlsx-rows", type=int, default=20_000)
    args = parser.parse_args()
    print(f"Python {platform.python_version()}, pandas {pd.__version__}, {platform.machine()}\n")
    print("| Simulated table | Rows | Surveys | Wall (s) | CPU (s) |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.csv"
        table = long(args.rows)
        mean = table["cover"][table["group"] == GROUPS[0]].mean() / 100
        table.to_csv(path, index=False)
        measure("Long CSV", path, len(table), mean)
        measure("Long DataFrame", table, len(table), mean)
        table = wide(args.rows)
        table.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
        measure("Wide, UTF-16, decimal commas", path, len(table), table[GROUPS[0]].mean() / 100)
        table, path = wide(args.xlsx_rows), path.with_suffix(".xlsx")
        table.to_excel(path, index=False)
        measure("Wide xlsx", path, len(table), table[GROUPS[0]].mean() / 100)


if __name__ == "__main__":
    main()
