import warnings

import numpy as np
import pandas as pd
import pytest

import reefstan as rs

# A coral and a macroalgal cover inside each of the states A-F.
INSIDE = dict(
    zip(
        "ABCDEF",
        [(0.1, 0.1), (0.1, 0.4), (0.1, 0.7), (0.4, 0.1), (0.4, 0.4), (0.7, 0.1)],
        strict=True,
    )
)


@pytest.fixture(scope="session")
def surveys_of():
    """Simulated surveys from {reef: "AB.D"}: a state a year from 2000, and a dot for a gap."""

    def build(histories, **columns):
        rows = [
            (reef, "1", 2000 + year, *INSIDE[state])
            for reef, history in histories.items()
            for year, state in enumerate(history)
            if state != "."
        ]
        table = pd.DataFrame(rows, columns=["reef", "site", "year", "cover", "macroalgae"])
        return rs.Surveys(table.assign(**columns), simulated=True)

    return build


@pytest.fixture(scope="session")
def heated(surveys_of):
    """Simulated surveys in which each degree of heat has a favour of -0.5, and depth none."""
    rng = np.random.default_rng(1)
    heat = rng.normal(4, 2, (30, 11))
    histories = {}
    for reef, degrees in enumerate(heat):
        path = [rng.integers(6)]
        for value in degrees[:-1]:
            direction = rs.states.scenario_effects()[:, path[-1]]
            odds = np.where(np.arange(6) == path[-1], 1, 0.3) * np.exp(
                -0.5 * direction * (value - 4)
            )
            path.append(rng.choice(6, p=odds / odds.sum()))
        histories[f"reef {reef:02}"] = "".join("ABCDEF"[state] for state in path)
    regions = np.repeat(["<b>north</b>", "$south$"], heat.size // 2)
    return surveys_of(
        histories, heat=heat.ravel(), depth=rng.normal(size=heat.size), region=regions
    )


@pytest.fixture(scope="session")
def heat_fit(heated):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.DiagnosticWarning)
        return rs.states.fit_covariates(
            heated, covariates=["heat", "depth"], chains=1, warmup=120, draws=150, progress=False
        )
