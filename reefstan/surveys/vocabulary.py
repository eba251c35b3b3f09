"""The usual names of columns and benthic groups. Case, spacing and punctuation do not count."""

import re

from reefstan.tables.cells import name_key


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Each list is in order of preference.
REEF = _names("reef reef_name location location_name locality")
SITE = _names("site site_no site_number site_name site_id site_code station station_id")
YEAR = _names("year report_year survey_year sample_year yr year_code season")
DATE = _names("date sample_date survey_date sampling_date event_date date_utc")
GROUP = _names(
    "group group_code benthic_group functional_group benthic_category category benthos taxon "
    "taxa label variable"
)
VALUE = _names("cover percent_cover value percent percentage fraction count")
TOTAL = _names("total_points points n_points num_points points_total total n")
REPLICATE = _names(
    "transect transect_no transect_number transect_id quadrat quadrat_no quadrat_number "
    "quadrat_id replicate rep visit visit_no survey_id depth depth_m month day"
)
CARRIED = {
    "latitude": ("latitude", "lat", "site_latitude", "decimal_latitude"),
    "longitude": ("longitude", "lon", "long", "lng", "site_longitude", "decimal_longitude"),
    "region": ("region", "sector", "subregion"),
    "shelf": ("shelf",),
    "habitat": ("habitat",),
    "reef_id": ("reef_id",),
}

CORAL = _names("hardcoral hardcorals livehardcoral stonycoral hc hcc livecoral coral corals")
MACROALGAE = _names("macroalgae macroalgal macroalga fleshymacroalgae ma")

_MEASURE = re.compile(r"percentage|percent|pct|coverage|cover|cov$|fraction|proportion|^mean|mean$")
_BENTHIC = re.compile(
    r"coral|alga|turf|sand|rubble|rock|spong|porifera|substrat|seagrass|cyano|zoanth|silt|abiotic"
    r"|^others?$|^unknown$|^urchins$|^cca$|^hc$|^sc$|^ma$|acropora|porites|pocillopora"
)
_PLACE = re.compile(
    r"(?:sub|reef)?(?:site|station|region|sector|habitat|zone|island|country)(?:name|id|no|code)?"
)
_FINER = re.compile(
    r"tax[ao]|speci|genus|genera$|family|^form|growthform|morph|group|categor|class|label|benth"
)


def group_key(name: str) -> str:
    """Reduce 'Hard coral cover (%)' and 'pct_hard_coral' to the group that they measure."""
    return _MEASURE.sub("", name_key(name))


def is_benthic(name: str) -> bool:
    """Whether a column or label names something that covers the seabed."""
    return _BENTHIC.search(group_key(name)) is not None


def is_classification(column: str) -> bool:
    """Whether a column's name suggests kinds of organism rather than replicates."""
    return _FINER.search(name_key(column)) is not None


def is_place(column: str) -> bool:
    """Whether rows that differ in this column were probably surveyed in different places."""
    return _PLACE.fullmatch(name_key(column)) is not None


def is_count(column: str) -> bool:
    """Whether a column's name suggests numbers of points."""
    return name_key(column).endswith(("count", "counts", "points", "hits"))
