"""What one sample is, what counts as coral, and what is zero, each with its right value."""

import bz2
import gzip
import io
import lzma
import re

import pandas as pd
import pytest

from reefstan.errors import DataError, ReefstanWarning
from reefstan.surveys import read_surveys


@pytest.fixture
def cover(rows):
    return lambda text, **options: [row[3] for row in rows(text, **options)]


FRAMES = """
    reef,year,frame,group,species,cover
    A,2001,1,Hard coral,Favia,4.5
    A,2001,1,Hard coral,Porites,1.5
    A,2001,1,Sand,Sand,94
    A,2001,2,Hard coral,Favia,12
    A,2001,2,Sand,Sand,88
    A,2001,3,Sand,Sand,100
    """


def test_frames_without_coral_count_and_the_summary_shows_how(read):
    with pytest.raises(DataError, match="row 7: no row for 'Hard coral'.*absent='zero'"):
        read(FRAMES)
    summary = read(FRAMES, absent="zero", repeats="sum").summary()
    assert (
        "each 'frame' of a survey; 3 in all. The 2 groups that are known add up to 100%" in summary
    )
    assert "6.00% is the mean of 3 samples: (4.5 + 1.5)/100 from rows 2, 3; 12/100" in summary


def test_impossible_readings_are_refused_whatever_is_passed(read):
    with pytest.raises(DataError, match="Their mean is no cover"):
        read(FRAMES, repeats="mean", absent="zero")
    with pytest.raises(DataError, match="add up to 300%"):
        read(re.sub(r"2001,\d", "2001,1", FRAMES), repeats="sum")
    with pytest.raises(DataError, match="they are percentages.*Leave total= out"):
        read("reef,year,coral,sand\nA,2001,30,70\nA,2002,20,80", total=200)
    with pytest.raises(DataError, match="add up to 40"):
        read("reef,year,coral,sand\nA,2001,10,30\nA,2002,4,36\nA,2003,8,32", units="percent")


@pytest.mark.parametrize("row", ["Sand,Sand,NA", "Sand,Sand,0", "No data,,100", "Sand,Sand,-1"])
def test_a_frame_that_was_not_surveyed_is_never_zero(read, row):
    more = "".join(f"A,2002,{frame},Sand,Sand,100\n" for frame in (1, 2))
    surveys = read(FRAMES.replace("    ", "") + more + f"A,2001,4,{row}", absent="zero")
    assert surveys.frame["cover"].tolist() == pytest.approx([0.06, 0])
    assert surveys.left_out["row"].tolist() == [10]


def test_a_frame_with_much_unaccounted_for_is_not_taken_as_zero(cover):
    with pytest.warns(ReefstanWarning, match="row 8: no coral, but the groups add up to under 90%"):
        assert cover(FRAMES + "A,2001,4,Sand,Sand,55", absent="zero") == [0.06]


def test_a_misspelt_label_of_coral_is_reported(cover):
    with pytest.warns(ReefstanWarning, match="'Hard corral'.*misspelling of 'Hard coral'"):
        cover(FRAMES.replace("2,Hard coral", "2,Hard corral"), absent="zero")
    with pytest.raises(DataError, match=r"cover=\['Hard coral', 'Hard corals'\]"):
        cover(FRAMES.replace("2,Hard coral", "2,Hard corals"), absent="zero")


def test_a_stray_point_does_not_become_a_transect_unnoticed(cover):
    points = ["A,2001,1,Hard coral"] * 3 + ["A,2001,1,Sand"] * 6
    text = "\n".join(["reef,year,transect,label", *points * 2, "A,2001,{},Sand", "A,2001,1,Sand"])
    assert cover(text.format("\uff11")) == [0.3]
    with pytest.warns(ReefstanWarning, match="row 20: these make a sample of 1"):
        cover(text.format("11"))


def test_one_coral_to_a_photo_is_not_added_up_across_photos(cover):
    lines = [f"A,2001,{n}.jpg,{('Favia', 'Porites')[n % 2]},2.5" for n in range(20)]
    text = "\n".join(["reef,year,file,genus,cover", *lines, "A,2001,0.jpg,Porites,10"])
    with pytest.raises(DataError, match="may tell samples apart. Pass transect='file'"):
        cover(text, repeats="sum")
    assert cover(text, repeats="sum", transect="file") == [0.03]


def test_blanks_of_a_wide_table_are_zero_only_in_a_surveyed_row(cover):
    text = "reef,year,Favia,Porites,Sand\nA,2001,10,,90\nA,2002,,,100\nA,2003,,,\nA,2004,ND,5,95"
    assert cover(text, cover=["Favia", "Porites"], absent="zero") == [0.1, 0]


def test_every_row_of_an_unused_sample_is_listed_and_a_large_loss_is_reported(read):
    cells = [(2001, 10), (2002, "NA"), (2003, "NA"), (2004, "NA")]
    lines = [f"A,{year},Hard coral,{value}\nA,{year},Sand,50" for year, value in cells]
    with pytest.warns(ReefstanWarning, match=r"6 of 8 rows \(75%\)"):
        surveys = read("\n".join(["reef,year,group,cover", *lines, "reef,year,group,cover"]))
    assert surveys.left_out["reason"].tolist() == ["cover is missing"] * 6 + ["the header again"]


def test_a_rival_for_the_cover_is_named(cover):
    text = "reef,year,HC,PA,Total coral\nA,2001,1.5,9,10.5\nA,2002,0,20,20"
    with pytest.raises(DataError, match="both 'HC' and the larger 'Total coral'"):
        cover(text)
    assert cover(text, cover="Total coral") == [0.105, 0.2]


def test_genera_that_are_parts_of_the_coral_raise_no_question(cover):
    assert cover("reef,year,Coral,Favia,Sand\nA,2001,30,10,70\nA,2002,20,15,80") == [0.3, 0.2]


@pytest.mark.parametrize(
    "text",
    [
        "HC,SC,Live coral\n10,5,15\n20,1,21\n30,9,39",
        "cover,bottom\n10,Sand\n20,Rock\n30,Rubble",
        "Hard coral,bleached coral,fish\n10,80,300\n20,5,900\n30,0,20",
    ],
)
def test_other_measurements_beside_the_cover_raise_no_question(text):
    table = pd.read_csv(io.StringIO(text)).assign(reef="A", year=[2001, 2002, 2003])
    assert read_surveys(table).frame["cover"].tolist() == [0.1, 0.2, 0.3]


def test_a_column_of_values_is_not_all_coral(cover):
    text = "reef,year,what,pc\nA,2001,HARD CORALS,12.5\nA,2001,MACROALGAE,40"
    for options in ({}, {"repeats": "sum"}):
        with pytest.raises(DataError, match="may not all be coral.*group='what'"):
            cover(text, cover="pc", **options)
    assert cover(text, cover="pc", group="what") == [0.125]


def test_bleached_coral_is_alive_and_counted_once(read):
    surveys = read("reef,year,HC,HCB,SD\nA,2001,20,10,70\nA,2002,25,0,75")
    assert surveys.frame["cover"].tolist() == pytest.approx([0.3, 0.25])
    assert "'HCB' is alive" in surveys.summary()
    among = read("reef,year,HC,HCB,Sand\nA,2001,30,10,70\nA,2002,25,5,75")
    assert among.frame["cover"].tolist() == [0.3, 0.25]


def test_dead_coral_is_not_added_to_live(cover):
    text = "reef,year,group,state,cover\nA,2001,Coral,live,10.5\nA,2001,Coral,dead,5"
    with pytest.warns(ReefstanWarning, match="row 3: 'state' says that this coral is dead"):
        assert cover(text, repeats="sum") == [0.105]
    assert cover(text, where={"state": "live"}) == [0.105]
    with pytest.raises(DataError, match=r"dead coral.*where=\{'state': \['live'\]\}"):
        cover(text.replace("group", "form").replace("cover", "coral"), repeats="sum")


def test_counts_are_not_offered_as_missing_codes(cover):
    text = "reef,year,COUNT,TOTAL\nA,2001,800,4000\nA,2002,900,3000"
    with pytest.raises(DataError, match=r"counts\. Pass total='TOTAL' if they are\.$"):
        cover(text)
    assert cover(text, total="TOTAL") == [0.2, 0.3]


def test_a_total_may_be_the_sum_of_columns(cover):
    text = "reef,year,coral,x1,x2,DHW\nA,2001,10,20,10,3\nA,2002,30,20,10,8"
    assert cover(text, total=["coral", "x1", "x2"]) == [0.25, 0.5]
    with pytest.raises(DataError, match="cannot tell which groups make up all the points"):
        cover(text, total="sum")


def test_plots_with_benthic_names_are_offered_as_sites(rows):
    text = "reef,Plot,year,coral\nA,Sandy Bay 2,2001,10\nA,Coral Gardens,2001,30"
    with pytest.raises(DataError, match="site='Plot' if they are places"):
        rows(text)
    assert len(rows(text, site="Plot")) == 2


def test_where_keeps_rows_and_lists_the_rest(read):
    text = "reef,year,why,depth,cover\nA,2001,Annual,5,30\nA,2001,Storm,5,10\nA,2001,Annual,9.0,20"
    surveys = read(text, where={"why": "annual", "depth": [5, 9]})
    assert surveys.frame["cover"].tolist() == [0.25]
    assert surveys.left_out.to_numpy().tolist() == [[3, "not the chosen 'why'"]]
    with pytest.warns(ReefstanWarning, match="differ in 'why'.*where="):
        read(text)
    with pytest.raises(DataError, match="Did you mean 'Annual'"):
        read(text, where={"why": "Anual"})


def test_a_place_inside_a_name_is_split_as_the_message_says():
    names = ["Anvil_02m_20190314.JPG", "Anvil_04m_20190314.JPG", "Brig_02m_20200101.JPG"]
    table = pd.DataFrame({"Image": [*names, "ALL IMAGES"], "Hard coral": [10, 20, 40, 23.3]})
    with pytest.raises(DataError, match="both a place and a date") as refusal:
        read_surveys(table)
    pattern = re.search(r"extract\(r'(.*)'\)", str(refusal.value))[1]
    frame = read_surveys(table.join(table["Image"].str.extract(pattern))).frame
    assert frame.round(9).to_numpy().tolist() == [
        ["Anvil", "1", 2019, 0.15],
        ["Brig", "1", 2020, 0.4],
    ]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, bytes])
@pytest.mark.parametrize("start", [b"RDX3\nX\n", b"X\n\x00\x00\x00\x03"])
def test_an_r_data_file_is_named(tmp_path, pack, start):
    (tmp_path / "cover.rda").write_bytes(pack(start + bytes(range(200))))
    with pytest.raises(DataError, match=r"is an R data file.*write\.csv"):
        read_surveys(tmp_path / "cover.rda")
