import pandas as pd
import pytest

import reefstan as rs
from reefstan.cover.design import (
    choose_reefs,
    complete_reefs,
    removed_surveys,
    thin_sites,
    thin_surveys,
)

PLACES = {
    "north": (-10, 0),
    "b": (-12, 1),
    "c": (-13, 4.9),
    "d": (-14, 5.5),
    "south": (-20, 10),
    "east": (-15, 12),
}


def grid(shift=140):
    rows = [
        (reef, str(site), year, 0.1 * site, latitude, (longitude + shift + 180) % 360 - 180)
        for reef, (latitude, longitude) in PLACES.items()
        for site in (1, 2, 3)
        for year in range(2000, 2005)
    ]
    columns = ["reef", "site", "year", "cover", "latitude", "longitude"]
    return rs.Surveys(pd.DataFrame(rows, columns=columns))


def without(surveys, query):
    return surveys.subset(~surveys.frame.eval(query).to_numpy())


def test_a_gap_or_a_missing_site_makes_a_reef_incomplete():
    surveys = without(grid(), "reef == 'b' and site == '1' and year == 2002")
    surveys = without(surveys, "reef == 'c' and site == '3'")
    assert complete_reefs(surveys) == ["c", "d", "east", "north", "south"]
    assert complete_reefs(surveys, sites=3) == ["d", "east", "north", "south"]


@pytest.mark.parametrize("shift", [140, 175])
def test_reefs_are_the_extremes_and_those_nearest_to_even_longitudes(shift):
    assert choose_reefs(grid(shift), 2) == ["north", "south"]
    assert choose_reefs(grid(shift), 3) == ["north", "c", "south"]
    assert choose_reefs(grid(shift), 5) == ["north", "b", "c", "d", "south"]


def test_the_rule_finds_the_fifteen_reefs_of_the_thesis(real_data):
    file = real_data / "aims" / "ltmp_hc_sc_a_by_site.csv"
    surveys = rs.read_surveys(file, year_basis="calendar").select(years=(1995, 2004))
    assert choose_reefs(surveys, 15, sites=3) == [
        *("YONGE REEF", "PANDORA REEF", "MIDDLE REEF(19011)", "JOHN BREWER REEF", "MYRMIDON REEF"),
        *("DIP REEF", "DAVIES REEF", "CHICKEN REEF", "BROOMFIELD REEF", "WRECK ISLAND REEF"),
        *("ONE TREE REEF", "21529S", "SNAKE (22088)", "LADY MUSGRAVE REEF", "GANNETT CAY REEF"),
    ]


def test_thinning_sites_keeps_whole_series_in_the_numbers_asked():
    thinned = thin_sites(grid(), {3: 1, 2: 2, 1: 3}, seed=4)
    assert sorted(thinned.frame.groupby("reef")["site"].nunique()) == [1, 1, 1, 2, 2, 3]
    assert len(thinned) == 10 * 5
    assert thinned.frame.equals(thin_sites(grid(), {1: 3, 2: 2, 3: 1}, seed=4).frame)
    assert not thinned.frame.equals(thin_sites(grid(), {3: 1, 2: 2, 1: 3}, seed=5).frame)


def test_thinning_surveys_removes_the_fraction_but_no_first_survey():
    full = grid()
    less, least = (thin_surveys(full, fraction) for fraction in (0.2, 0.4))
    assert (len(less), len(least)) == (72, 54)
    removed = removed_surveys(full, least)
    assert len(removed) == 36
    assert 2000 not in removed.years
    assert len(removed_surveys(less, least)) == 18
    assert 2000 in removed_surveys(full, thin_surveys(full, 0.9, keep_first=False)).years


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: choose_reefs(s, 7), "has 6 with all sites"),
        (lambda s: choose_reefs(rs.Surveys(s.frame), 3), "latitude=, longitude="),
        (lambda s: thin_sites(s, {3: 5}), "add up"),
        (lambda s: thin_sites(s, {4: 6}), "Only 0 reefs"),
        (lambda s: thin_surveys(s, 20), "from 0 to below 1"),
        (lambda s: thin_surveys(s, 0.9), "smaller fraction"),
    ],
)
def test_impossible_designs_are_refused(call, message):
    with pytest.raises(rs.DataError, match=message):
        call(grid())
