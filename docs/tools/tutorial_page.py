"""The tutorial's spreadsheet, and a run of its code."""

import contextlib
import io
import re
import textwrap
from pathlib import Path

import pandas as pd

import reefstan as rs

PAGE = Path(__file__).parents[1] / "tutorial.md"
SPREADSHEET = PAGE.with_name("simulated_reefs.csv")
# A block of code, and the block of its printed output that may follow.
_STEP = re.compile(r"(```python\n(.*?)```\n)(?:\n```text\n.*?```\n)?", re.DOTALL)


def run():
    """Run the code in the working folder. Return the page with fresh output, and its variables."""
    names = {}

    def step(found):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(found[2], names)
        lines = "".join(f"{_wrapped(line)}\n" for line in printed.getvalue().splitlines())
        return found[1] + (f"\n```text\n{lines}```\n" if lines else "")

    return _STEP.sub(step, PAGE.read_text(encoding="utf-8")), names


def _wrapped(line):
    return textwrap.fill(line, 84, subsequent_indent="    " * line.startswith(" "))


def spreadsheet():
    """`example_programme()` as someone might have typed it."""
    table = rs.example_programme().table
    wide = table.pivot(index=["reef", "region", "shelf", "site"], columns="year", values="cover")
    wide = wide.map(lambda cover: "ND" if pd.isna(cover) else f"{100 * cover:g}").reset_index()
    # Of the visits that were missed, one is written as a code.
    years = wide.columns[4:]
    gap = next(year for year in years if wide.loc[0, year] == "ND")
    wide.loc[:1, gap] = "-999"
    wide.loc[wide["reef"].duplicated(), "reef"] = ""
    rows = wide.rename(columns=lambda name: str(name).title()).to_csv(
        index=False, lineterminator="\n"
    )
    return f"Hard coral cover (%): SIMULATED surveys of invented reefs\n\n{rows}"
