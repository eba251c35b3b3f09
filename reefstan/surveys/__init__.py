"""Cover by reef, site and year, read from monitoring files as people have them."""

from reefstan.surveys.read import read_surveys
from reefstan.surveys.surveys import Surveys

__all__ = ["Surveys", "read_surveys"]
