import pandas as pd

import reefstan as rs


def test_the_example_programme_is_what_its_description_says():
    surveys = rs.example_programme()
    table = surveys.table
    assert surveys.simulated
    assert table.groupby("region")["reef"].nunique().tolist() == [4, 4, 4]
    assert set(range(2010, 2025)) - set(surveys.years) == {2020}
    north = table[table["region"] == "North"].groupby("year")["cover"].mean()
    assert north[2017] < 0.6 * north[2016]
    assert north[2024] > 1.5 * north[2017]


def test_the_seed_alone_decides_the_example_programme():
    pd.testing.assert_frame_equal(rs.example_programme().table, rs.example_programme(seed=1).table)
    assert not rs.example_programme(seed=2).frame.equals(rs.example_programme().frame)
