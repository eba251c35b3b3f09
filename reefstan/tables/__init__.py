"""One reader for the tables of every model family, in the forms people save them."""

from reefstan.tables.cells import name_key
from reefstan.tables.read import read_table
from reefstan.tables.table import Table
from reefstan.tables.text import read_text

__all__ = ["Table", "name_key", "read_table", "read_text"]
