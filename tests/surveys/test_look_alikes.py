"""Tables that look like plain percent cover and are not, beside those that are."""

import numpy as np
import pandas as pd
import pytest

from reefstan.errors import DataError, ReefstanWarning
from reefstan.surveys import read_surveys

KEYS = ["reef", "year", "T"]
GROUPS = ["Hard coral", "Soft coral", "Macroalgae", "Turf", "Sponge", "Rubble", "Sand"]
GENERA = ["Acropora", "Porites", "Favia"]


def simulated_counts(points, names=GROUPS, shares=(4, 1, 3, 6, 1, 2, 3), transects=4):
    """Counts on transects that each have one of these numbers of points."""
    rng = np.random.default_rng(5)
    levels = [["Anvil", "Brig", "Cutter"], [2018, 2020], range(1, transects + 1)]
    table = pd.MultiIndex.from_product(levels, names=KEYS).to_frame(index=False)
    table[names] = rng.multinomial(
        rng.choice(points, len(table)), rng.dirichlet(shares, len(table))
    )
    return table


def percent(counts):
    numbers = counts.drop(columns=KEYS)
    return counts[KEYS].join(numbers.div(numbers.sum(axis=1), axis=0) * 100)


def truth(counts, corals=("Hard coral",)):
    cover = percent(counts)[list(corals)].sum(axis=1) / 100
    return cover.groupby([counts["reef"], counts["year"]]).mean().to_numpy()


def long(table, label="group", value="cover"):
    rows = table.melt(KEYS, var_name=label, value_name=value)
    return rows[rows[value] > 0].sort_values(KEYS, kind="stable")


def assert_reads(table, expected, **given):
    np.testing.assert_allclose(read_surveys(table, **given).frame["cover"], expected, atol=1e-9)


@pytest.mark.parametrize("points", [[30, 45, 64], range(35, 80), [25, 50, 75], range(70, 160)])
@pytest.mark.parametrize("shape", [pd.DataFrame, long])
def test_small_counts_are_not_taken_for_percent(true_readings, points, shape):
    counts = simulated_counts(points)
    assert true_readings(shape(counts), {}, truth(counts))


def test_counts_under_unknown_headings_are_not_taken_for_percent(true_readings):
    counts = simulated_counts([58, 60, 60, 75])
    table = counts.set_axis([*KEYS, "Coral", *"uvwxyz"], axis=1)
    assert true_readings(table, {}, truth(counts))


def test_a_column_of_points_shows_whether_numbers_are_counts(true_readings):
    counts = simulated_counts([40])
    table = counts[[*KEYS, "Hard coral"]].assign(pts_read=40)
    assert true_readings(table, {}, truth(counts))
    rounded = (table["Hard coral"] * 2.5).round()
    expected = rounded.groupby([table["reef"], table["year"]]).mean() / 100
    assert_reads(table.assign(**{"Hard coral": rounded}), expected)


def test_a_weak_sign_of_counts_is_a_warning():
    counts = simulated_counts(range(35, 80)).set_axis([*KEYS, *"auvwxyz"], axis=1)
    with pytest.warns(ReefstanWarning, match=r"not taken as counts.*total=\['a', 'u'"):
        read_surveys(counts, cover="a")


@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("groups", [GROUPS[:2], GROUPS[:4], [*GROUPS[:4], "Sand"], GROUPS])
def test_whole_percentages_of_some_groups_raise_no_question(groups, step):
    table = simulated_counts([100 // step], transects=10)
    expected = truth(table)
    table[GROUPS] *= step
    assert_reads(table[[*KEYS, *groups]], expected)


def test_lengths_are_not_taken_for_percent():
    table = pd.DataFrame({"reef": "A", "year": [2001, 2002], "coral_m": [4.5, 6.2], "tape": 20})
    with pytest.raises(DataError, match="may be lengths.*total="):
        read_surveys(table, cover="coral_m")
    assert_reads(table, [0.225, 0.31], cover="coral_m", total="tape")


def test_quadrats_that_a_list_of_corals_leaves_out_are_asked_about():
    counts = simulated_counts([20], [*GENERA, "Sand"], (0.3, 0.3, 0.3, 9), transects=10)
    listed = long(percent(counts).drop(columns="Sand"), "genus")
    given = {"repeats": "sum", "transect": "T"}
    for absent in (None, "zero"):
        with pytest.raises(DataError, match="only coral is listed.*add a row with 0"):
            read_surveys(listed, absent=absent, **given)
    bare = counts.loc[counts["Sand"] == 20, KEYS].assign(genus="Favia")
    assert_reads(pd.concat([listed, bare.assign(cover=0)]), truth(counts, GENERA), **given)
    rest = truth(counts.drop(bare.index), GENERA)
    assert_reads(listed, rest, absent="missing", **given)
    with pytest.warns(ReefstanWarning, match="left out, mostly as 'cover is missing'"):
        assert_reads(pd.concat([listed, bare.assign(cover="ND")]), rest, absent="zero", **given)


def test_a_lost_row_is_missing_as_in_the_first_release():
    counts = simulated_counts([1000], shares=[20] * 7)
    table = long(percent(counts)[[*KEYS, *GROUPS[:3]]]).iloc[1:]
    with pytest.warns(ReefstanWarning, match="no row for 'Hard coral' in 1 sample"):
        assert_reads(table, truth(counts.iloc[1:]))


def test_blank_genera_do_not_lose_their_samples(true_readings):
    counts = simulated_counts([40], [*GENERA, "Sand"], (1, 1, 1, 9), transects=1)
    table = percent(counts).replace(0, np.nan).drop(columns="Sand")
    assert true_readings(table, {"cover": GENERA}, truth(counts, GENERA))


def test_unknown_labels_are_not_added_up_unnoticed():
    codes = dict(zip(GROUPS, ["ACER", "GORG", "DICT", "TALG", "CLIO", "RUBL", "SAND"], strict=True))
    table = long(percent(simulated_counts([200])).rename(columns=codes), "code")
    table = table.rename(columns={"T": "transect"}).query("code != 'TALG'")
    with pytest.raises(DataError, match="'SAND' would be counted as hard coral"):
        read_surveys(table, repeats="sum")
    table = table.query("code != 'SAND'")
    with pytest.raises(DataError, match="group='code'") as refusal:
        read_surveys(table)
    assert "repeats='sum'" not in str(refusal.value)
    with pytest.warns(ReefstanWarning, match="'GORG'.*counted as hard coral"):
        read_surveys(table, repeats="sum")


@pytest.mark.parametrize("prefix", ["", "K"])
def test_numbered_groups_are_not_averaged_as_replicates(prefix):
    counts = simulated_counts([200], [f"{prefix}{n}" for n in range(101, 108)])
    table, coral = long(percent(counts), "what"), f"{prefix}101"
    with pytest.raises(DataError, match="differ in what they measure.*group='what'"):
        read_surveys(table)
    assert_reads(table, truth(counts, [coral]), group="what", cover=coral)


def test_rows_of_other_measures_are_not_averaged_with_cover(true_readings):
    counts = simulated_counts([200])
    table = percent(counts)[KEYS].assign(mean=percent(counts)["Hard coral"], se=1.5)
    assert true_readings(long(table, "stat"), {}, truth(counts))
    table = table.rename(columns={"mean": "coral_cover", "se": "rugosity"})
    assert true_readings(long(table, "indicator", "value"), {}, truth(counts))


def test_a_subtotal_is_not_added_to_its_parts():
    counts = simulated_counts([400], [*GENERA, "Sand"], (5, 5, 5, 200))
    table = percent(counts).assign(Gesamt=lambda table: table[GENERA].sum(axis=1))
    table = long(table, "taxon").rename(columns={"T": "transect"})
    table["group"] = np.where(table["taxon"] == "Sand", "Sand", "Hard coral")
    with pytest.raises(DataError, match="would count twice"):
        read_surveys(table, repeats="sum")
    assert_reads(table, truth(counts, GENERA), where={"taxon": [*GENERA, "Sand"]})


def test_a_cover_that_is_written_beside_each_species_counts_once():
    counts = simulated_counts([200])
    table = percent(counts)[[*KEYS, "Hard coral"]]
    table = table.loc[table.index.repeat(table["T"])]
    table["species"] = np.array(["Naso", "Scarus", "Chromis", "Caranx"])[
        table.groupby(KEYS).cumcount()
    ]
    for repeats in (None, "sum", "mean"):
        assert_reads(table, truth(counts), repeats=repeats)
    assert set(read_surveys(table).left_out["reason"]) == {"repeats its sample's cover"}


def test_corals_under_other_names_are_rivals(true_readings):
    corals = ["Coral", "HC_acro", "Brain coral"]
    counts = simulated_counts([200], [*corals, "Fire coral", "Coralline algae", "Turf", "Sand"])
    assert true_readings(percent(counts), {}, truth(counts, corals))
    species = {"Coral": "OFAV", "HC_acro": "Coral", "Brain coral": "S. siderea"}
    with pytest.raises(DataError, match="'Coral' may not be all.*'OFAV', 'S. siderea'"):
        read_surveys(long(percent(counts).rename(columns=species)))


def test_where_on_a_condition_does_not_make_it_the_cover():
    counts = simulated_counts([200])
    table = long(percent(counts))
    table["state"] = np.where(table["group"] == "Sponge", "Dead", "Healthy")
    assert_reads(table, truth(counts), where={"state": "Healthy"})


def test_namesakes_are_noticed_under_other_headings():
    dates = ["2001-03-01", "2001-04-01"]
    table = pd.DataFrame({"reef": "Lantern", "date": dates, "coral": [10, 30]})
    with pytest.warns(ReefstanWarning, match="differ in 'Nation' were averaged"):
        read_surveys(table.assign(Nation=["Northland", "Southland"]))
    with pytest.warns(ReefstanWarning, match="name of distant places"):
        assert len(read_surveys(table.assign(Lat_DD=[-4.2, -21.6], Long_DD=40)).reefs) == 2


def test_points_of_transects_of_unlike_length_are_not_pooled_unnoticed():
    labels = ["Hard coral"] * 10 + ["Sand"] * 10 + ["Hard coral"] * 4 + ["Sand"] * 36
    table = pd.DataFrame({"reef": "A", "year": 2001, "run": [1] * 20 + [2] * 40, "label": labels})
    with pytest.warns(ReefstanWarning, match="pooled across it.*transect='run'"):
        read_surveys(table)
    assert_reads(table, [0.3], transect="run")
    assert_reads(table, [14 / 60], transect=False)


def test_projects_that_share_many_named_reefs_do_not_part_them():
    reefs = ["Anvil", "Brig", "Cutter"]
    table = pd.DataFrame({"reef": reefs * 2, "project": [*"PPPQQQ"], "site": [*"111222"]})
    assert list(read_surveys(table.assign(year=2001, coral=20)).reefs) == reefs


def test_a_column_for_the_kind_of_seabed_is_a_warning():
    table = pd.DataFrame({"reef": [*"ABC"], "year": 2001, "cover": [40, 10, 5]})
    with pytest.warns(ReefstanWarning, match="may not all be coral.*'benthos'"):
        assert_reads(table.assign(benthos=["Porites", "Sand", "Rubble"]), [0.4, 0.1, 0.05])


def test_a_row_that_holds_the_wanted_labels_is_not_the_header(rows):
    text = """
        Place,Visited,Main,Second,Hits
        Kel,2001,Coral,Porites,12
        Kel,2001,Bare,Sand,28
        """
    given = {"group": "Second", "value": "Hits", "cover": "Porites", "total": "sum"}
    with pytest.raises(DataError, match="holds the year.*'Place', 'Visited'"):
        rows(text, **given)
    assert rows(text, reef="Place", year="Visited", **given) == [("Kel", "1", 2001, 0.3)]


def test_rows_of_unknown_codes_are_not_averaged_as_replicates():
    counts = simulated_counts([200], ["LC", "FMA", "SND", "X"], (9, 3, 20, 20), transects=1)
    table = long(percent(counts).drop(columns="X"), "cd", "pc")
    with pytest.raises(DataError, match="differ in what they measure.*group='cd'"):
        read_surveys(table, cover="pc")
    assert_reads(table, truth(counts, ["LC"]), group="cd", value="pc", cover="LC")


def test_a_total_is_not_offered_without_a_column_that_may_belong_to_it(true_readings):
    counts = simulated_counts([40, 60], [*GROUPS, "Ascidians"], (4, 1, 3, 6, 1, 2, 3, 2))
    assert not true_readings(counts, {}, truth(counts))
    assert_reads(counts, truth(counts), total=[*GROUPS, "Ascidians"])
