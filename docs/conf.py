"""Sphinx settings. The site's root is the repository's, so that plain Markdown links hold."""

import re
import shutil
import sys
from pathlib import Path

from reefstan.version import __version__ as release  # noqa: F401

sys.path.insert(0, str(Path(__file__).parent / "tools"))

project = "reefstan"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "reference"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "analyses/**README.md", "data/**README.md"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 3
highlight_language = "text"
# Typographic dashes would spoil flags such as --seed.
smartquotes = False

default_role = "code"
napoleon_use_ivar = True
autodoc_typehints = "none"
autodoc_preserve_defaults = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_show_copyright = False
html_copy_source = False


def add_contents(app, name, source):
    """The README's list of pages is the sidebar, so a page that it lacks fails the build."""
    if name == "README":
        manual = source[0].partition("\n## Manual\n")[2]
        for caption, links in re.findall(r"^\| \*\*(.+?)\*\* \|(.*)", manual, re.MULTILINE):
            source[0] += _toctree(re.findall(r"\]\((.+?)\.md\)", links), f":caption: {caption}")
    elif name in ("analyses/README", "data/README"):
        source[0] += _toctree(["*/README"], ":glob:")


def _toctree(pages, option):
    return "\n".join(["", "```{toctree}", ":hidden:", option, "", *pages, "```", ""])


def add_index(app, error):
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
