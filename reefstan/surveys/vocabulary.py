"""The usual names of columns and benthic groups. Case, spacing and punctuation do not count."""

import re

from reefstan.tables.cells import name_key

REEF = ("reef", "reef_name", "location", "location_name", "locality")
SITE = ("site", "site_no", "site_number", "site_name", "site_id", "site_code", "station")
SITE += ("station_id",)
YEAR = ("year", "report_year", "survey_year", "sample_year", "yr", "year_code", "season")
DATE = ("date", "sample_date", "survey_date", "sampling_date", "event_date", "date_utc")
GROUP = ("group", "group_code", "benthic_group", "functional_group", "benthic_category")
GROUP += ("category", "benthos", "taxon", "taxa", "label", "variable")
VALUE = ("cover", "percent_cover", "value", "percent", "percentage", "fraction", "count")
TOTAL = ("total_points", "points", "n_points", "num_points", "points_total", "total", "n")
REPLICATE = ("transect", "transect_no", "transect_number", "transect_id", "quadrat", "quadrat_no")
REPLICATE += ("quadrat_number", "quadrat_id", "replicate", "rep", "visit", "visit_no", "survey_id")
REPLICATE += ("depth", "depth_m", "month", "day")
CARRIED = {
    "latitude": ("latitude", "lat", "site_latitude", "decimal_latitude"),
    "longitude": ("longitude", "lon", "long", "lng", "site_longitude", "decimal_longitude"),
    "region": ("region", "sector", "subregion"),
    "shelf": ("shelf",),
    "habitat": ("habitat",),
    "reef_id": ("reef_id",),
}

CORAL = ("hardcoral", "hardcorals", "livehardcoral", "stonycoral", "hc", "hcc", "livecoral")
CORAL += ("coral", "corals", "scleractinia")
MACROALGAE = ("macroalgae", "macroalgal", "macroalga", "fleshymacroalgae", "ma")

_MEASURE = re.compile(r"percentage|percent|pct|coverage|cover|cov$|fraction|proportion|^mean|mean$")
_BENTHIC = re.compile(
    r"coral|alga|turf|sand|rubble|rock|spong|porifera|substrat|seagrass|cyano|zoanth|silt|abiotic"
    r"|^others?$|^unknown$|^urchins$|^cca$|^hc$|^sc$|^ma$|acropora|porites|pocillopora"
)
_FINER = re.compile(r"tax[ao]|speci|genus|genera|family|form|morph|group|categor|class|label|benth")


def group_key(name: str) -> str:
    """Reduce 'Hard coral cover (%)' and 'pct_hard_coral' to the group that they measure."""
    return _MEASURE.sub("", name_key(name))


def is_benthic(name: str) -> bool:
    """Whether a column or label names something that covers the seabed."""
    return _BENTHIC.search(group_key(name)) is not None


def is_classification(column: str) -> bool:
    """Whether a column's name suggests kinds of organism rather than replicates."""
    return _FINER.search(name_key(column)) is not None
