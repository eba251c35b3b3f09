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
TOTAL_KEYS = set(map(name_key, TOTAL))
TRANSECT = _names("transect transect_no transect_number transect_id")
REPLICATE = TRANSECT + _names(
    "quadrat quadrat_no quadrat_number quadrat_id replicate rep visit visit_no survey_id depth "
    "depth_m month day"
)
COUNTRY = _names("country country_name territory")
# Within each of these, somebody else chose the names of the reefs.
NAMING = COUNTRY + _names("project project_name dataset dataset_id")
CARRIED = {
    "latitude": ("latitude", "lat", "site_latitude", "decimal_latitude"),
    "longitude": ("longitude", "lon", "long", "lng", "site_longitude", "decimal_longitude"),
    "region": ("region", "sector", "subregion"),
    "shelf": ("shelf",),
    "habitat": ("habitat",),
    "reef_id": ("reef_id",),
}
# Good enough as evidence of where a reef lies, though not to carry along.
DEGREES = {
    name: re.compile(rf"(?<![a-z])(?:{stems})(?![a-z])", re.IGNORECASE)
    for name, stems in (("latitude", "lat|latitude?"), ("longitude", "long?|lng|longitude?"))
}

HARD_CORAL = _names("hardcoral hardcorals livehardcoral stonycoral stonycorals scleractinia")
# These may also be a species' code, or all corals, or the corals that were not identified.
CORAL = HARD_CORAL + _names("hc hcc livecoral coral corals")
BLEACHED_CODES = _names("blhc hcb")
REEF_CHECK_CODES = _names("sc rkc nia fs sp rc rb sd si ot")
MACROALGAE = _names("macroalgae macroalgal macroalga fleshymacroalgae ma")

_MEASURE = re.compile(
    r"percentage|percent|pct|coverage|cover|cov$|cvr$|fraction|proportion|^mean|mean$"
)
_BENTHIC = re.compile(
    r"cora[il]|alg[au]|turf|sand|rubble|rock|spong|porifera|substrat|seagrass|cyano|zoanth|silt|abiotic"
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
_BARE = "sand|rubble|rock|silt|pavement|abiotic|substrate"
_NOT_CORAL = (
    f"{_BARE}|alga[el]?|seaweeds?|turf|cca|sponges?|porifera|seagrass|cyanobacteria|zoanthids?|gorgonians?"
    "|octo|soft|dead|killed"
)
_OTHER_GROUP = re.compile(
    rf"(?=.*(?:{_NOT_CORAL}))(?:{_NOT_CORAL}|{_QUALITY}|coral(?:s|line)?|macro|fleshy|crustose"
    r"|calcareous|bare|recently|with|and)+|others?|sc|ma|ta|rkc|nia"
)
_NOT_COVER = re.compile(
    r"dead|rubble|recruit|juvenile|densit|colonies|(?<![a-z])(?:sd|se|std|n)(?![a-z])"
)
# Corals without a stony skeleton, what is left of dead ones, and algae that are named after them.
_NOT_STONY = re.compile(rf"{_NOT_CORAL}|corall[io]|fire|black|blue|lace|hydro|skeleton")
DEAD = _names("dead deadcoral recentlydead olddead recentlykilled")
STATISTICS = _names("se sd stderr stdev standarderror standarddeviation variance lower upper")
_REMARK = re.compile(r"observer|diver|recorde|surveyor|analyst|annotator|note|comment|remark")
_TOTAL = re.compile(r"(?:grand|sub)?(?:totals?|sum|all)(?:points|count|benthic)?")
_PLACE = re.compile(
    r"(?:sub|reef|site)?(?:reef|site|station|region|sector|habitat|zone|island|country)"
    r"(?:name|id|no|code)?"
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


def may_be_hard_coral(name: str) -> bool:
    """Whether a name says coral among other words, as 'HC_acro' and 'Brain coral' do."""
    says_coral = re.search(r"coral|scleract|^hc[\W_]", name.casefold())
    return is_hard_coral(name) or bool(says_coral and not _NOT_STONY.search(name_key(name)))


def is_species_code(name: str) -> bool:
    """Whether a name is written like OFAV or O. faveolata, which does not say what it is."""
    return bool(re.fullmatch(r"[A-Z]{4}|[A-Z]\. ?[a-z]{4,}", name)) and not is_benthic(name)


def is_other_group(name: str) -> bool:
    """Whether the whole of a name says algae, sand or the like; 'Sandy Point' does not."""
    return _OTHER_GROUP.fullmatch(group_key(name)) is not None


def is_bare(name: str) -> bool:
    """Whether a name says sand, rock or the like, on which nothing was found."""
    return is_other_group(name) and re.search(_BARE, name_key(name)) is not None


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


def is_identifier(column: str) -> bool:
    """Whether a column's name says that its numbers stand for names."""
    return name_key(column).endswith(("id", "code"))


def is_place(column: str) -> bool:
    """Whether rows that differ in this column were probably surveyed in different places."""
    return _PLACE.fullmatch(name_key(column)) is not None


def is_remark(column: str) -> bool:
    """Whether a column's name says who surveyed, or what they noted."""
    return _REMARK.search(name_key(column)) is not None


def may_be_total(column: str) -> bool:
    """Whether a column's name hints at all the points of a sample."""
    is_cover = is_benthic(column) or says_percent(column)
    return re.search("^n?tot|point|pts", name_key(column)) is not None and not is_cover


def is_count(column: str) -> bool:
    """Whether a column's name suggests numbers of points."""
    return re.search("(?:counts?|points|pts|hits|^n|^freq)$", name_key(column)) is not None


def is_length(column: str) -> bool:
    """Whether a column's name suggests lengths of tape; 'Coral 5 m' is at a depth."""
    is_named = re.fullmatch(r"\D*(?:[Ll]ength\D*|[ _(]c?m\)?)", column) is not None
    return is_named and not says_percent(column)


def says_percent(column: str) -> bool:
    """Whether a column's name says that it holds cover, rather than what was counted."""
    return "%" in column or group_key(column) != name_key(column)
