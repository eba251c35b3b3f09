import os

import numpy as np
import pandas as pd

from reefstan._util.files import write_csv
from reefstan.results import storage


def test_any_table_comes_back_as_it_was(tmp_path):
    frame = pd.DataFrame(
        {
            "depth/m": ["é", None, "01"],
            "row": [1.5, np.nan, 2],
            "count": pd.array([1, None, 2], dtype="Int64"),
            "shelf": [True, False, True],
            "date": pd.to_datetime(["2001-01-31", None, "2002-01-01"]),
        }
    )
    stored = storage.Stored("cover", "test", {"t": storage.to_dataset(frame)}, {"n": np.int64(3)})
    found = storage.read(storage.write(tmp_path / "a.nc", stored))
    pd.testing.assert_frame_equal(storage.to_frame(found.groups["t"]), frame)
    assert found.meta == {"n": 3}


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers(tmp_path):
    frame = pd.DataFrame({"@reef": ["=1+1", "-A", "B"], "change": [-0.5, 1, 2]})
    text = write_csv(frame, tmp_path / "a.csv").read_text()
    assert text == "'@reef,change\n'=1+1,-0.5\n'-A,1.0\nB,2.0\n"


def test_only_long_abandoned_partial_files_are_swept(tmp_path):
    old, fresh = tmp_path / ".partial-reefstan-a.nc", tmp_path / ".partial-reefstan-b.nc"
    old.touch()
    fresh.touch()
    os.utime(old, (0, 0))
    write_csv(pd.DataFrame({"a": [1]}), tmp_path / "a.csv")
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", fresh.name}
