import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import reefstan as rs

PROGRAM = """
functions {
  #include centre.stan
}
data {
  int<lower=0, upper=1> broken;
}
parameters {
  real x;
}
model {
  if (broken) reject("the reef is on fire");
  x ~ normal(centre(), 1);
}
"""


@pytest.fixture(scope="session")
def write_program():
    """Write a program that compiles quickly, whose include sets the posterior mean."""

    def write(folder, centre=0):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "centre.stan").write_text(f"real centre() {{ return {centre}; }}\n")
        (folder / "tiny.stan").write_text(PROGRAM)
        return folder / "tiny.stan"

    return write


@pytest.fixture(scope="session")
def start_python():
    """Run code in a new process that imports the same reefstan, or the one in `package`."""

    def start(code, *arguments, package=None, **variables):
        first = package or Path(rs.__file__).parent.parent
        paths = os.pathsep.join(filter(None, [str(first), os.environ.get("PYTHONPATH")]))
        variables = {name: str(value) for name, value in variables.items()}
        return subprocess.Popen(
            [sys.executable, "-P", "-c", code, *map(str, arguments)],
            env=os.environ | {"PYTHONPATH": paths, "PYTHONUTF8": "1"} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,
        )

    return start


@pytest.fixture(scope="session")
def contents():
    """Everything under a folder, with each file's checksum."""

    def listed(folder):
        return {
            str(path.relative_to(folder)): path.is_file()
            and hashlib.sha256(path.read_bytes()).digest()
            for path in folder.rglob("*")
        }

    return listed


@pytest.fixture(scope="session")
def simulated():
    """Surveys from {(reef, site): {year: cover}}."""

    def build(sites):
        rows = [(*site, *survey) for site, covers in sites.items() for survey in covers.items()]
        table = pd.DataFrame(rows, columns=["reef", "site", "year", "cover"])
        return rs.read_surveys(table, units="fraction", simulated=True)

    return build


@pytest.fixture(scope="session")
def quick_fit():
    """Far too short to converge: these tests are about failing, not about inference."""
    quick = {"chains": 2, "warmup": 40, "draws": 50, "max_depth": 5, "cores": 1, "seed": 1}
    return lambda surveys, **options: rs.fit(surveys, progress=False, warn=False, **quick | options)


@pytest.fixture(scope="session")
def small_fit(simulated, quick_fit):
    covers = {2001: 0.2, 2002: 0.25, 2003: 0.28}
    return quick_fit(
        simulated({("Récif", "01"): covers, ("Récif", "02"): covers}), pooling="complete"
    )
