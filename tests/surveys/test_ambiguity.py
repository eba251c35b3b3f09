"""Units, codes and spellings are decided on evidence or reported with their rows."""

import pytest

from reefstan.errors import DataError, ReefstanWarning


def series(*cells, heading="cover"):
    return f"reef,year,{heading}\n" + "".join(f"A,{2001 + i},{c}\n" for i, c in enumerate(cells))


@pytest.fixture
def cover(rows):
    return lambda text, **options: [row[3] for row in rows(text, **options)]


@pytest.mark.parametrize("heading", ["cover", "percent_cover", "Cover (%)", "coral_fraction"])
def test_values_below_one_are_ambiguous_whatever_the_column_is_called(cover, heading):
    text = series(0.2, 0.8, heading=heading)
    with pytest.raises(DataError, match="units='fraction' or units='percent'"):
        cover(text)
    assert cover(text, units="percent") == [0.002, 0.008]
    assert cover(text, units="fraction") == [0.2, 0.8]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (series(20, 0.5, 35, heading="coral_fraction"), [0.2, 0.005, 0.35]),
        (series("0.2%", "0.8 %", 0), [0.002, 0.008, 0]),
        (series(0.5, 0.6, 1.4, 2.2), [0.005, 0.006, 0.014, 0.022]),
        (series(0, 0), [0, 0]),
        (series("0.2,99.8", "0.8,99.2", heading="coral,sand"), [0.002, 0.008]),
        (series("0.2,0.8", "0.8,0.2", heading="coral,sand"), [0.2, 0.8]),
        ("reef,year,group,cover\nA,2001,Hard coral,0.2\nA,2001,Turf,60", [0.002]),
    ],
)
def test_units_follow_the_evidence(cover, text, expected):
    assert cover(text) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (series(0.2, 0.3, 35, 0.25), {}, "row 4.*only a few values exceed 1"),
        (series("12.5%", "20%", 0.3), {}, "0.3 could be a fraction"),
        (series("0.2,40", "0.3,50", "0,30", heading="coral,macroalgae"), {}, "could be a fraction"),
        (series(0.2, 35), {"units": "fraction"}, "row 3.*above 1.*units='percent'"),
        (series("20,50", "9,40", heading="coral,points"), {}, "total='points'"),
        (series("20,30", "9,41", heading="coral,sand"), {}, "total=50 if"),
        (series(20, 9, heading="count"), {}, "may be point counts"),
        (series("60,50", heading="coral,points"), {"total": "points"}, "row 2.*between 0 and"),
        (series("6%,50", heading="coral,points"), {"total": "points"}, "percentage among counts"),
    ],
)
def test_doubtful_units_are_refused(cover, text, options, message):
    with pytest.raises(DataError, match=message):
        cover(text, **options)


def test_stated_units_that_the_file_contradicts_are_reported(cover):
    with pytest.warns(ReefstanWarning, match="add up to 1, which suggests units='fraction'"):
        cover(series("0.2,0.8", "0.7,0.3", heading="coral,sand"), units="percent")


def test_a_year_of_fractions_among_percentages_is_reported(cover):
    years = {2001: 30, 2002: 0.3, 2003: 32}
    lines = [f"A,{site},{year},{value}" for year, value in years.items() for site in "123"]
    with pytest.warns(ReefstanWarning, match="rows 5, 6, 7: cover is at most 1% throughout 2002"):
        cover("\n".join(["reef,site,year,cover", *lines]))


@pytest.mark.parametrize("code", [-999, -1, 990.9])
@pytest.mark.parametrize("units", [None, "percent"])
def test_codes_out_of_range_are_reported_until_declared(cover, code, units):
    text = series(10, code, 20)
    with pytest.raises(DataError, match=rf"row 3, column 'cover'.*missing=\[{code}\]"):
        cover(text, units=units)
    assert cover(text, units=units, missing=[code]) == [0.1, 0.2]


def test_a_code_cannot_hide_in_a_sum_or_a_mean(cover):
    with pytest.raises(DataError, match="row 2, column 'b'"):
        cover(series("30,-1", heading="a,b"), cover=["a", "b"])
    with pytest.raises(DataError, match="row 3"):
        cover("reef,year,cover\nA,2001,30\nA,2001,-1")


def reefs(*names):
    return "reef,year,cover\n" + "".join(f"{name},{2001 + i},10\n" for i, name in enumerate(names))


@pytest.mark.parametrize("other", ["BIRD'S REEF", "Bird's  reef", "Bird’s Reef"])
def test_case_and_spacing_do_not_make_a_new_reef(read, other):
    with pytest.warns(ReefstanWarning, match='row 3: read .* as "Bird\'s Reef"'):
        assert read(reefs("Bird's Reef", other, "Bird's Reef")).reefs == ["Bird's Reef"]


@pytest.mark.parametrize(
    "other", ["Davies", "Davis Reef", "Daveis Reef", "Davias Reef", "Daviés Reef", "Davies-Reef"]
)
def test_a_possible_misspelling_is_kept_apart_until_renamed(read, other):
    text = reefs("Davies Reef", other, "Davies Reef")
    with pytest.warns(ReefstanWarning, match="row 3: .* may be another spelling.*rename="):
        assert len(read(text).reefs) == 2
    assert read(text, rename={other: "Davies Reef"}).reefs == ["Davies Reef"]


def test_different_reefs_with_like_names_raise_no_doubt(read):
    names = ("Reef A", "Reef B", "Pompey 1", "Pompey 2", "Eastern Sambo", "Western Sambo", "Reef")
    assert len(read(reefs(*names)).reefs) == len(names)
    assert len(read("reef,year,cover\nDavie,2001,10\nDavies,2001,20").reefs) == 2
    assert len(read("reef,reef_id,year,cover\nDavie,1,2001,10\nDavies,2,2002,20").reefs) == 2


def test_an_identifier_joins_and_parts_reefs(read):
    text = "reef,reef_id,year,cover\nRib,1,2001,10\nRib,1,2002,10\n{},2003,10"
    with pytest.warns(ReefstanWarning, match="row 4: read 'Ribb Rf' as 'Rib'"):
        assert read(text.format("Ribb Rf,1")).reefs == ["Rib"]
    with pytest.warns(ReefstanWarning, match="each is a reef of its own"):
        assert read(text.format("Rib,2")).reefs == ["Rib (1)", "Rib (2)"]


def test_names_stay_text(read):
    frame = read("reef,site,year,cover\n21529S,01,2001,10\n1E5,002,2001,10").frame
    assert frame[["reef", "site"]].to_numpy().tolist() == [["1E5", "002"], ["21529S", "01"]]
    with pytest.warns(ReefstanWarning, match="sites '01', '1' of 'A' are kept apart"):
        read("reef,site,year,cover\nA,01,2001,10\nA,1,2002,10")
    with pytest.warns(ReefstanWarning, match="row 3: 'NA' in column 'reef' is taken as a name"):
        assert read(reefs("A", "NA")).reefs == ["A", "NA"]


def test_a_region_is_spelt_one_way(read):
    with pytest.warns(ReefstanWarning, match="row 4: read 'north.' as 'North'"):
        surveys = read(series("10,North", "11,North", "12,north.", heading="cover,region"))
    assert set(surveys.table["region"]) == {"North"}
