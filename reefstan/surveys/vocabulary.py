"""The usual names of columns and benthic groups. Case, spacing and punctuation do not count."""

import re
from collections.abc import Iterable, Sequence

from reefstan.tables.cells import NOT_SURVEYED, name_key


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
TRANSECT = _names("transect transect_no transect_number transect_id")
REPLICATE = TRANSECT + _names(
    "quadrat quadrat_no quadrat_number quadrat_id replicate rep visit visit_no survey_id depth "
    "depth_m month day"
)
# Within each of these, somebody else chose the names of the reefs.
NAMING = _names("country country_name territory project project_name dataset dataset_id")
CARRIED = {
    "latitude": ("latitude", "lat", "site_latitude", "decimal_latitude"),
    "longitude": ("longitude", "lon", "long", "lng", "site_longitude", "decimal_longitude"),
    "region": ("region", "sector", "subregion"),
    "shelf": ("shelf",),
    "habitat": ("habitat",),
    "reef_id": ("reef_id",),
}

HARD_CORAL = _names("hardcoral hardcorals livehardcoral stonycoral stonycorals scleractinia")
# These may also be a species' code, or all corals, or the corals that were not identified.
CORAL = HARD_CORAL + _names("hc hcc livecoral coral corals")
BLEACHED_CODES = _names("blhc hcb")
MACROALGAE = _names("macroalgae macroalgal macroalga fleshymacroalgae ma")

_MEASURE = re.compile(
    r"percentage|percent|pct|coverage|cover|cov$|cvr$|fraction|proportion|^mean|mean$"
)
_BENTHIC = re.compile(
    r"coral|alga|turf|sand|rubble|rock|spong|porifera|substrat|seagrass|cyano|zoanth|silt|abiotic"
    r"|^others?$|^unknown$|^urchins$|^cca$|^hc$|^sc$|^ma$|acropora|porites|pocillopora"
)
_QUALITY = (
    "hard|stony|live|living|healthy|bleached|total|all|other|unknown|unidentified|non|branching"
    "|massive|sub|encrusting|tabular|tabulate|table|plating|plate|foliose|digitate|columnar"
    "|mushroom|solitary"
)
_ANY_CORAL = re.compile(
    rf"(?:{_QUALITY})*(?:corals?|scleractinia(?:ns?)?|(?:bl)?hc[a-z]?)(?:{_QUALITY}|spp?)*"
)
_FORM = re.compile(rf"(?:{_QUALITY})+")
# Most genera of reef corals share a few endings.
_GENUS = re.compile(
    r"(?<![a-z])(?!mille|helio|tubi|disticho)(?:[a-z]+(?:pora|astra?ea|seris|phyllia|gyra)"
    r"|porites|favia|favites|fungia|pavona|galaxea|merulina|pectinia|leptoria|psammocora|orbicella"
    r"|agaricia|(?:pseudo)?diploria|madracis|meandrina|dichocoenia|stephanocoenia|eusmilia"
    r"|manicina|mussa|scolymia|oculina|ctenactis|herpolitha|halomitra|mycedium"
    r"|(?:acro|pocillo)porid(?:ae|s)?|poritidae|faviid(?:ae|s)?|fungiid(?:ae|s)?)(?![a-z])"
)
_NOT_CORAL = (
    "alga[el]?|turf|cca|sand|rubble|rock|silt|pavement|sponges?|porifera|seagrass|cyanobacteria"
    "|zoanthids?|abiotic|substrate|gorgonians?|octo|soft|dead|killed"
)
_OTHER_GROUP = re.compile(
    rf"(?=.*(?:{_NOT_CORAL}))(?:{_NOT_CORAL}|{_QUALITY}|coral(?:s|line)?|macro|fleshy|crustose"
    r"|calcareous|bare|recently|with|and)+|others?|sc|ma|ta|rkc|nia"
)
_NOT_COVER = re.compile(r"dead|rubble|recruit|juvenile|densit|(?<![a-z])(?:sd|se|std|n)(?![a-z])")
_TOTAL = re.compile(r"(?:grand|sub)?(?:totals?|sum|all)(?:points|count|benthic)?")
_PLACE = re.compile(
    r"(?:sub|reef)?(?:site|station|region|sector|habitat|zone|island|country)(?:name|id|no|code)?"
)
_FINER = re.compile(
    r"tax[ao]|speci|genus|genera$|family|^form|growthform|morph|group|categor|class|label|benth"
)


def usual(options: Iterable[str], synonyms: Sequence[str]) -> tuple[str, ...]:
    """Pick the columns or labels that have the most preferred of these names."""
    keys = {option: group_key(option) for option in options}
    best = next((synonym for synonym in synonyms if synonym in keys.values()), None)
    return tuple(option for option, key in keys.items() if key == best)


def group_key(name: str) -> str:
    """Reduce 'Hard coral cover (%)' and 'pct_hard_coral' to the group that they measure."""
    return _MEASURE.sub("", name_key(name))


def is_benthic(name: str) -> bool:
    """Whether a column or label names something that covers the seabed."""
    return _BENTHIC.search(group_key(name)) is not None


def is_hard_coral(name: str) -> bool:
    """Whether a column or label names hard coral, or a genus or growth form of it."""
    if _ANY_CORAL.fullmatch(group_key(name)):
        return True
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return _GENUS.search(spaced) is not None and not _NOT_COVER.search(spaced)


def is_other_group(name: str) -> bool:
    """Whether the whole of a name says algae, sand or the like; 'Sandy Point' does not."""
    return _OTHER_GROUP.fullmatch(group_key(name)) is not None


def is_group(name: str) -> bool:
    """Whether a name is surely that of a benthic group or a growth form."""
    return is_hard_coral(name) or is_other_group(name) or bool(_FORM.fullmatch(group_key(name)))


def is_bleached_coral(name: str) -> bool:
    """Whether a column or label names hard coral that is bleached, and so still alive."""
    key = group_key(name)
    return key in BLEACHED_CODES or ("bleached" in key and bool(_ANY_CORAL.fullmatch(key)))


def is_no_group(name: str) -> bool:
    """Whether a column or label names the sum of all groups, or says that none was surveyed."""
    return _TOTAL.fullmatch(group_key(name)) is not None or name.casefold() in NOT_SURVEYED


def is_classification(column: str) -> bool:
    """Whether a column's name suggests kinds of organism rather than replicates."""
    return _FINER.search(name_key(column)) is not None


def is_place(column: str) -> bool:
    """Whether rows that differ in this column were probably surveyed in different places."""
    return _PLACE.fullmatch(name_key(column)) is not None


def is_count(column: str) -> bool:
    """Whether a column's name suggests numbers of points."""
    return name_key(column).endswith(("count", "counts", "points", "hits"))
