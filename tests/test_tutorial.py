import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parent.parent / "docs" / "tutorial.md"


@pytest.mark.filterwarnings("ignore::reefstan.DiagnosticWarning")
def test_the_tutorial_runs_and_finds_what_was_simulated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    assert names["comparison"].best == "partial"
    assert names["score"].loc["model", "crps"] < names["score"].loc["persistence", "crps"]
    assert names["again"].loo().elpd == names["fit"].loo().elpd
    assert {"report.html", "forecast.png", "tables"} <= {path.name for path in tmp_path.iterdir()}
