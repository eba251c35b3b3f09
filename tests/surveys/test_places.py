"""Which rows are of one reef."""

import pytest

from reefstan.errors import ReefstanWarning


def visits(heading, *cells):
    lines = [f"Anvil,{2001 + i},{cell},10" for i, cell in enumerate(cells)]
    return "\n".join([f"reef,year,{heading},cover", *lines])


@pytest.mark.parametrize(
    ("text", "tags"),
    [
        (visits("country", "Fiji", "Tonga"), ["Fiji", "Tonga"]),
        (visits("project,lat,lon", "P,-4,40", "Q,-4.2,40"), ["P", "Q"]),
        (visits("lat,lon", "-4,40", "-21,35", "-4,40.001"), ["-21.00, 35.00", "-4.00, 40.00"]),
    ],
)
def test_namesakes_are_two_reefs_until_renamed(read, text, tags):
    names = [f"Anvil ({tag})" for tag in tags]
    with pytest.warns(ReefstanWarning, match="each is a reef of its own"):
        assert read(text).reefs == names
        assert read(text, rename=dict.fromkeys(names, "Anvil")).reefs == ["Anvil"]


@pytest.mark.parametrize(
    "text",
    [
        visits("project,lat,lon", "2001 cruise,-4,40", "2002 cruise,-4.001,40"),
        visits("lat,lon", "-17,179.99", "-17,-179.99", "0,0"),
        visits("site,lat,lon", "north,-4,40", "south,-5,40"),
    ],
)
def test_one_place_stays_one_reef(read, text):
    assert read(text).reefs == ["Anvil"]


def test_one_mistyped_position_is_reported_and_parts_nothing(read):
    with pytest.warns(ReefstanWarning, match="far from its usual position"):
        assert read(visits("lat,lon", "-4,40", "4,40", "-4,40", "-4,40")).reefs == ["Anvil"]


def test_several_columns_name_a_reef_or_a_site(rows):
    text = "land,place,zone,line,year,cover\nX,Anvil,crest,1,2001,10\nY,Anvil,crest,2,2001,20"
    assert rows(text, reef=["land", "place"], site=["zone", "line"]) == [
        ("X / Anvil", "crest / 1", 2001, 0.1),
        ("Y / Anvil", "crest / 2", 2001, 0.2),
    ]


def test_the_transects_of_a_single_reef_are_its_sites(rows):
    text = "transect,year,cover\nT1,2001,10\nT2,2001,20"
    assert rows(text, reef=False) == [("Reef", "T1", 2001, 0.1), ("Reef", "T2", 2001, 0.2)]
    assert rows(text, reef=False, site=False) == [("Reef", "1", 2001, 0.15)]


def test_a_reef_column_finer_than_the_sites_is_not_the_reef(rows):
    cells = ["E q1,East,10", "E q2,East,20", "W q1,West,30", "W q2,West,40"]
    text = "location,site,cover,year\n" + "".join(f"{cell},2001\n" for cell in cells)
    with pytest.warns(ReefstanWarning, match="sites are coarser than the reefs"):
        assert rows(text) == [("East", "1", 2001, 0.15), ("West", "1", 2001, 0.35)]
    assert len(rows(text, reef="location", site="site")) == 4


def test_yearly_projects_on_the_same_reefs_part_nothing(read):
    lines = [f"{reef},{year},Cruise {year},10" for reef in "AB" for year in (2001, 2002)]
    assert read("\n".join(["reef,year,project,cover", *lines])).reefs == ["A", "B"]


def test_a_merged_region_is_filled_down(read):
    text = "Reef,Region,Site,2010\nA,North,1,31\n,,2,33\nB,,1,20\nC,South,1,9"
    assert read(text, fill_down=True).table["region"].tolist() == ["North"] * 3 + ["South"]
