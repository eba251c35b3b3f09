"""One self-contained HTML page of text, tables and figures. All text is escaped."""

import base64
import re
from collections.abc import Mapping
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reefstan._util.files import PathLike, write_csv, write_text
from reefstan._util.plotting import to_png
from reefstan.engines.convergence import MAX_RHAT, MIN_ESS
from reefstan.errors import check_choice
from reefstan.version import __version__

_FOLD_AFTER_ROWS = 15
_CONTENTS_FROM_HEADINGS = 4
# On a phone, a figure wider than this many inches scrolls, as its text would shrink too far.
_WIDEST_ON_PHONE = 7.5
_MOST_ROWS = 2000

# The columns of summaries and rankings, which every family has.
_HEADERS = {
    "sd": "SD",
    "r_hat": "R-hat",
    "ess_bulk": "bulk ESS",
    "ess_tail": "tail ESS",
    "elpd": "ELPD",
    "se": "SE",
    "elpd_diff": "difference to best",
    "diff_se": "SE of difference",
    "p_loo": "effective parameters",
    "looic": "LOOIC",
    "high_k": "high Pareto k",
}

# For any page that shows these two figures.
RHAT_AND_ESS = (
    f"R-hat compares independent runs of the sampler, and should be at most {MAX_RHAT}. ESS is "
    f"how many independent draws the runs are worth, and should be at least {MIN_ESS}."
)

_Part = dict[str, Any]


class Report:
    """Add parts in reading order, then write the page and its tables."""

    def __init__(self, title: str, *, simulated: bool = False) -> None:
        self.title = title
        self.simulated = simulated
        self.tables: dict[str, pd.DataFrame] = {}
        self._parts: list[_Part] = []

    def _add(self, kind: str, **content: Any) -> Self:
        self._parts.append({"kind": kind, **content})
        return self

    def heading(self, text: str, level: int = 2) -> Self:
        return self._add("heading", text=text, level=min(max(level, 2), 4))

    def text(self, text: str) -> Self:
        return self._add("text", text=text)

    def notice(self, text: str, level: str = "info") -> Self:
        """A boxed paragraph: "info", "good" or "warning"."""
        check_choice("level", level, ["info", "good", "warning"])
        return self._add("notice", text=text, level=level)

    def link(self, text: str, target: PathLike) -> Self:
        """Link, under the title, to a web address or to a file by its path from this page."""
        is_web = isinstance(target, str) and target.startswith(("https://", "http://"))
        return self._add(
            "link", text=text, href=target if is_web else quote(Path(target).as_posix())
        )

    def contents(self) -> Self:
        """List the sections and their folded tables here. A long page otherwise does so first."""
        return self._add("contents")

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str = "",
        *,
        decimals: Mapping[str, int] | None = None,
        headers: Mapping[str, str] | None = None,
        folded: bool | None = None,
    ) -> Self:
        """Show a table without its index. `name` is also the stem of its CSV file.

        `decimals` and `headers` change how columns look on the page, not in the file. A
        `folded` table opens on a click on its caption; by default, long ones are.
        """
        stem = re.sub(r"[^\w-]+", "_", name)
        while stem.casefold() in map(str.casefold, self.tables):
            stem += "_"
        self.tables[stem] = frame
        shown = frame.head(_MOST_ROWS)
        columns = [_cells(column, (decimals or {}).get(str(key))) for key, column in shown.items()]
        headers = {**_HEADERS, **(headers or {})}
        return self._add(
            "table",
            caption=caption,
            name=name.replace("_", " "),
            headers=[headers.get(key, str(key).replace("_", " ")) for key in frame.columns],
            numeric=[dtype.kind in "iuf" for dtype in frame.dtypes],
            rows=list(zip(*columns, strict=True)),
            total=len(frame),
            folded=len(frame) > _FOLD_AFTER_ROWS if folded is None else folded,
        )

    def figure(self, figure: Figure, caption: str = "", *, folded: bool = False) -> Self:
        """Show a figure. A folded one opens on a click on its caption."""
        png = base64.b64encode(to_png(figure)).decode()
        wide = figure.get_figwidth() > _WIDEST_ON_PHONE
        return self._add("figure", png=png, caption=caption, folded=folded, wide=wide)

    def extend(self, other: "Report") -> Self:
        """Append another report's parts and tables."""
        self._parts += other._parts
        self.tables |= other.tables
        self.simulated |= other.simulated
        return self

    def render(self) -> str:
        page = resources.files(__package__).joinpath("report.html").read_text("utf-8")
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        parts = [part | {"id": f"part-{at}"} for at, part in enumerate(self._parts, 1)]
        sections = _sections(parts)
        placed = any(part["kind"] == "contents" for part in parts)
        if len(sections) >= _CONTENTS_FROM_HEADINGS and not placed:
            parts.insert(parts.index(sections[0][0]), {"kind": "contents"})
        return environment.from_string(page).render(
            title=self.title,
            simulated=self.simulated,
            parts=parts,
            sections=sections,
            version=__version__,
        )

    def _repr_html_(self) -> str:
        """In a frame, so that the page's style does not spread to the notebook."""
        style = "width: 100%; height: 40rem; border: 0; resize: vertical"
        # Without this base, the contents would lead to the notebook's own address.
        page = self.render().replace("<head>", '<head><base href="about:srcdoc">', 1)
        return f'<iframe sandbox srcdoc="{escape(page)}" style="{style}"></iframe>'

    def to_html(self, path: PathLike) -> Path:
        return write_text(self.render(), path)

    def to_csv(self, folder: PathLike) -> list[Path]:
        """Write each table into `folder`. Tables of simulated data get a column that says so."""
        return [
            write_csv(
                frame.assign(simulated=True) if self.simulated else frame,
                Path(folder) / f"{name}.csv",
                digits=6,
            )
            for name, frame in self.tables.items()
        ]


def _sections(parts: list[_Part]) -> list[tuple[_Part, list[_Part]]]:
    """Each main heading, with the folded tables under it."""
    sections: list[tuple[_Part, list[_Part]]] = []
    for part in parts:
        if part["kind"] == "heading" and part["level"] == 2:
            sections.append((part, []))
        elif part["kind"] == "table" and part["folded"] and sections:
            sections[-1][1].append(part)
    return sections


def _cells(column: pd.Series, decimals: int | None) -> list[str]:
    """A column as text, with the same decimals all the way down."""
    if column.dtype.kind == "f" and decimals is None:
        sizes = np.abs(column.dropna().to_numpy(dtype=float))
        typical = np.median(sizes) if sizes.size else 0
        decimals = 0 if (sizes == sizes.round()).all() else 1 if typical >= 10 else 3
    return [_cell(value, decimals) for value in column]


def _cell(value: Any, decimals: int | None) -> str:
    if pd.isna(value) is True:
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return str(value)
    if decimals is None:
        return f"{value:.4g}"
    return (
        f"{value:.1e}"
        if decimals >= 3 and 0 < abs(float(value)) < 5e-4
        else f"{value:z.{decimals}f}"
    )
