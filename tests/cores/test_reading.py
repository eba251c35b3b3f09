import pandas as pd
import pytest

from reefstan import cores
from reefstan.cores.records import class_indices
from reefstan.errors import DataError


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "log.csv").write_bytes(text.encode())
        return tmp_path / "log.csv"

    return file


def rows(record):
    return list(record.frame.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "text",
    [
        "depth,class\n0.5,shallow\n3.25,sediment\n7,deep\n",
        "Facies;Depth (m);Notes\ndeep;7;x\nshallow;0,5;\nsediment;3,25;y\n",
        "Core log\n\nDepth_cm\tAssemblage\n700\tdeep\n500\t\n400\tNo recovery\n325\tsediment\n"
        "50\tshallow\n",
        "7 deep\n3.25 sediment\n0.5 shallow\n",
        "0.5\t1\r3.25\t4\r7\t3\r\r",
    ],
)
def test_points_in_any_order_spacing_and_form(file, text):
    assert rows(cores.read_core(file(text))) == [(7, "deep"), (3.25, "sediment"), (0.5, "shallow")]


@pytest.mark.parametrize(
    "text",
    [
        "top,bottom,class\n0,0.4,shallow\n0.4,1,gap\n1,1.04,sediment\n2,2.2,deep\n",
        "From (cm),To (cm),Facies\n220,200,deep\n104,100,sediment\n40,0,shallow\n",
    ],
)
def test_intervals_are_sampled_and_gaps_are_not(file, text):
    expected = [(2.1, "deep"), (1.02, "sediment"), (0.3, "shallow"), (0.1, "shallow")]
    assert rows(cores.read_core(file(text))) == expected


def test_sevenths_put_sediment_fourth(file):
    core = cores.read_core(file("3 0.571\r\n2 0.714\r\n1 1.000\r\n0 0.143\r\n"))
    names = ["sediment", "leeward_shallow", "leeward_deep", "windward_shallow"]
    assert core.frame["class"].tolist() == names


def test_options_name_columns_cores_and_codes():
    frame = pd.DataFrame({"z": [1, 2, 3, 1], "unit": [1, 2, 9, 2], "core": ["A", "A", "A", "B"]})
    classes = {1: "shallow", "2.0": "deep", 9: None}
    core = cores.read_core(frame, depth="z", label="unit", core="A", classes=classes)
    assert rows(core) == [(2, "deep"), (1, "shallow")]


def test_classes_match_by_name_not_position(file, setup):
    text = "depth,class\n4,Sediment\n3,DEEP\n2,Moderate-deep\n1,windward shallow\n"
    assert class_indices(cores.read_core(file(text)), setup).tolist() == [3, 2, 1, 0]
    with pytest.raises(DataError, match=r"unknown classes: 'shalow' \(2 samples\).*'shallow'\?"):
        class_indices(cores.read_core(file("depth,class\n1,shalow\n2,shalow\n")), setup)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth,class\n1,deep\n1.0,shallow\n", "rows 2, 3, column 'depth': the same depth twice"),
        ("depth,class\n1,deep\n2m?,deep\n", "row 3, column 'depth': not a number"),
        ("top,bottom,class\n0,2,deep\n1,3,shallow\n", "rows 2, 3.*overlap"),
        ("top,bottom,class\n0,2,deep\n4,3,shallow\n", "row 3.*not below 'top'"),
        ("depth,class\n-1,deep\n-2,deep\n", "change the sign"),
        ("depth,class\n100,deep\n1300,deep\n", "depth_cm"),
        ("depth,class\ncm,-\n100,deep\n", "row 2 holds units"),
        ("depth,colour\n1,red\n", "no class column"),
        ("core,depth,class\nA,1,deep\nB,2,deep\n", "holds the cores 'A', 'B'"),
        ("depth,class\n1,gap\n", "no recovered core"),
        ("1 0.143\n2 0.5\n", "row 2.*not a known class code"),
        ("1 1.000\n2 1.000\n", "shallow or leeward deep"),
        ("0 1 deep\n1 2 deep\n", "header"),
    ],
)
def test_bad_logs_name_the_cause(file, text, message):
    with pytest.raises(DataError, match=message):
        cores.read_core(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "depth,age,sd\n2,6100,40\n9.5,7800,55\n",
        "Lab code,Depth (cm),Age (cal ka BP),Error (2σ)\nW1,950,7.8,0.11\nW2,200,6.1,0.08\n",
    ],
)
def test_dates_come_out_in_metres_years_and_one_sd(file, text):
    assert rows(cores.read_dates(file(text))) == [(9.5, 7800, 55), (2, 6100, 40)]


def test_dates_need_a_positive_error(file):
    with pytest.raises(DataError, match="row 2, column 'sd': not a positive error"):
        cores.read_dates(file("depth,age,sd\n2,6100,0\n"))
    with pytest.raises(DataError, match="no sd column"):
        cores.read_dates(file("depth,age\n2,6100\n"))


def test_simulated_records_stay_simulated_through_a_file(example, tmp_path):
    by_age = cores.simulate(example.setup).core(axis="age")
    records = (example.core, cores.read_core), (by_age, cores.read_core)
    for record, read in (*records, (example.dates, cores.read_dates)):
        again = read(record.to_csv(tmp_path / "record.csv"))
        assert again.simulated
        pd.testing.assert_frame_equal(again.frame, record.frame)


@pytest.mark.parametrize(
    ("name", "samples", "oldest"),
    [
        ("oti5", 68, (13.4, "windward_moderate_deep")),
        ("oti5_v2", 67, (13.2, "leeward_moderate_deep")),
        ("oti2", 38, (7.4, "leeward_moderate_deep")),
        ("oti4_w", 115, (11.4, "leeward_shallow")),
        ("oti4_v2", 58, (11.4, "windward_moderate_deep")),
        ("hi3", 147, (27.2, "leeward_deep")),
        ("synth_core", 151, (30, "sediment")),
        ("synth_core_vec_d_08", 151, (30, "deep")),
        ("synthdata_t_vec_08_1", 171, (8500, "sediment")),
    ],
)
def test_the_papers_coded_files(real_data, name, samples, oldest):
    core = cores.read_core(real_data / "cores" / f"{name}.txt")
    assert (len(core), rows(core)[0]) == (samples, oldest)
    assert core.axis == ("age" if "_t_" in name else "depth")
