"""Cover by reef, site and year, read from monitoring files as people have them."""

from reefstan.surveys.plots import plot_series
from reefstan.surveys.read import read_surveys
from reefstan.surveys.surveys import Surveys

__all__ = ["Surveys", "plot_series", "read_surveys"]
