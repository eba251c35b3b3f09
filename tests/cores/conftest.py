import warnings
from dataclasses import replace

import pytest

from reefstan import cores
from reefstan.errors import DiagnosticWarning


@pytest.fixture(scope="session")
def example():
    return cores.example()


@pytest.fixture(scope="session")
def setup(example):
    return example.setup


@pytest.fixture(scope="session")
def steady(setup):
    """One assemblage that tolerates everything, under 10 m of still sea level for 500 years."""
    return replace(
        setup,
        assemblages=["coral"],
        t_end_yr=500,
        sea_level=[[0, 0], [500, 0]],
        initial_water_depth_m=10,
        production_m_per_yr=[0.01],
        sediment_curve={"s0": 0.002, "s1": 0, "max_depth_m": 30},
        depth_thresholds_m=[[0, 0, 50, 60]],
        flow_thresholds_m_per_s=[[0, 0, 1, 2]],
        sediment_thresholds_m_per_yr=[[0, 0, 1, 2]],
        epsilon=1.0,
        alpha_m=-0.05,
    )


@pytest.fixture(scope="session")
def quick_fit():
    def quick_fit(core, setup, **options):
        short = {"runs": 2, "rungs": 2, "warmup": 400, "draws": 60, "thin": 5}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DiagnosticWarning)
            return cores.fit(core, setup, **short | {"seed": 1, "progress": False} | options)

    return quick_fit


@pytest.fixture(scope="session")
def fit(example, quick_fit):
    return quick_fit(
        example.core, example.setup, dates=example.dates, free=["rates", "flow_moderate_deep"]
    )
