import pandas as pd
import pytest

import reefstan as rs
from reefstan import DataError, ReefstanWarning, states


def sites(rows, **more):
    columns = ["reef", "site", "year", "cover", "macroalgae"]
    return rs.Surveys(pd.DataFrame(rows, columns=columns).assign(**more))


def test_pairs_never_span_gaps_or_reefs(surveys_of):
    moves = states.count_transitions(surveys_of({"x": "AB..DD.A", "y": "........FA"}))
    assert moves.pairs.to_numpy().tolist() == [
        ["x", 2000, "A", "B"],
        ["x", 2004, "D", "D"],
        ["y", 2008, "F", "A"],
    ]
    assert (moves.counts.loc["B", "A"], moves.counts.loc["A", "B"]) == (1, 0)
    assert moves.lost_to_gaps == 2
    assert "Gaps cost 2 of the 5" in moves.summary()
    assert "would have added 5" in moves.summary()


def test_sites_are_averaged_before_classifying():
    rows = [("x", "1", 2000, 0.6, 0.0), ("x", "2", 2000, 0.0, 0.6), ("x", "1", 2001, 0.2, 0.1)]
    rows += [("x", "2", 2001, 0.3, 0.1), ("x", "3", 2001, 0.9, None)]
    moves = states.count_transitions(sites(rows))
    assert list(moves.reef_years["state"]) == ["E", "A"]
    assert list(moves.state_cover.loc["A"]) == pytest.approx([0.25, 0.1])
    assert moves.notes == ("Site surveys left out for lack of macroalgal cover: 1.",)


def test_a_change_of_sites_is_noted():
    moves = states.count_transitions(sites([("x", "1", 2000, 0.6, 0), ("x", "2", 2001, 0.1, 0)]))
    assert "different sites" in moves.notes[0]


def test_one_site_over_100_percent_is_not_hidden_by_the_mean():
    with pytest.raises(DataError, match="reef 'x', site '2', 2000.*over 100%"):
        states.fit(sites([("x", "1", 2000, 0.1, 0.1), ("x", "2", 2000, 0.6, 0.5)]))


def test_no_consecutive_years(surveys_of):
    with pytest.raises(DataError, match="2 pairs are lost to gaps"):
        states.fit(surveys_of({"x": "A.B.C"}))


def test_year_0_skips_a_thinly_surveyed_last_year(surveys_of):
    surveys = surveys_of({"x": "AAF", "y": "AB", "z": "AB"})
    fit = states.fit(surveys, draws=10)
    assert (fit.initial_year, list(fit.initial_counts)) == (2001, [1, 2, 0, 0, 0, 0])
    assert states.fit(surveys, initial_year=2002, draws=10).initial_counts["F"] == 1
    with pytest.raises(DataError, match="no surveys in 1990"):
        states.fit(surveys, initial_year=1990)


def test_a_pair_belongs_to_the_group_of_its_first_year(surveys_of):
    moves = states.count_transitions(surveys_of({"x": "ABDEF"}, protected=[0, 1, 0, 1, 1]))
    by_status = moves.split("Protected")
    assert {name: "".join(g.pairs["from"] + g.pairs["to"]) for name, g in by_status.items()} == {
        "0": "ABDE",
        "1": "BDEF",
    }
    periods = moves.split("year", at=2001)
    assert {name: len(g.pairs) for name, g in periods.items()} == {"before 2001": 1, "from 2001": 3}
    with pytest.raises(DataError, match="Did you mean 'protected'"):
        moves.split("protection")


def test_a_reef_in_two_groups_is_in_neither():
    rows = [(reef, site, year, 0.1, 0.1) for reef in "xy" for site in "12" for year in (2000, 2001)]
    moves = states.count_transitions(sites(rows, state=["in"] * 6 + ["out"] * 2))
    with pytest.warns(ReefstanWarning, match="1 of 2 pairs"):
        assert list(moves.split("state")["in"].pairs["reef"]) == ["x"]


def test_aims_algae_is_used_only_on_request_and_with_a_warning():
    rows = [
        ("R", "1", code, group, cover)
        for code in ("199293", "199394")
        for group, cover in (("Hard Coral", 30.5), ("Algae", 60.2))
    ]
    table = pd.DataFrame(rows, columns=["REEF_NAME", "SITE_NO", "YEAR_CODE", "GROUP_CODE", "COVER"])
    with pytest.raises(DataError, match="includes turf"):
        states.fit(table)
    with pytest.warns(ReefstanWarning, match="turf"):
        fit = states.fit(rs.read_surveys(table, macroalgae="Algae"), draws=10)
    assert any("turf" in note for note in fit.notes)


def test_cremp_against_a_plain_loop(real_data):
    path = real_data / "cremp" / "CREMP_Pcover_2023_TaxaGroups.csv"
    means = pd.read_csv(path).groupby(["Site_name", "Year"])[["Stony_coral", "Macroalgae"]].mean()
    state = {
        key: "F" if c > 0.5 else "C" if a > 0.5 else "ABDE"[2 * (c > 0.25) + (a > 0.25)]
        for key, c, a in means.round(8).itertuples()
    }
    expected = pd.DataFrame(0, index=states.STATES, columns=states.STATES)
    for (reef, year), source in state.items():
        if (reef, year + 1) in state:
            expected.loc[state[reef, year + 1], source] += 1
    assert states.count_transitions(path).counts.to_numpy().tolist() == expected.to_numpy().tolist()
