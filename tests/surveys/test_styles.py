"""One set of simulated points, written as different programmes would write it."""

import numpy as np
import pandas as pd
import pytest

TAXA = pd.DataFrame(
    [
        ("Acropora", "Hard coral", "HC", "ACER", "Coral duro", 0.06),
        ("Porites", "Hard coral", "HC", "PAST", "Coral duro", 0.08),
        ("Orbicella", "Hard coral", "HCB", "OFAV", "Coral duro", 0.03),
        ("Agaricia", "Hard coral", "HC", "AAGA", "Coral duro", 0.02),
        ("Manicina", "Hard coral", "HC", "HC", "Coral duro", 0.01),
        ("Sinularia", "Soft coral", "SC", "SINU", "Coral blando", 0.05),
        ("Dictyota", "Macroalgae", "NIA", "DICT", "Macroalgas", 0.15),
        ("Lobophora", "Macroalgae", "NIA", "LOBO", "Macroalgas", 0.1),
        ("Turf", "Turf algae", "RC", "TA", "Cesped", 0.3),
        ("Sand", "Sand", "SD", "SD", "Arena", 0.2),
    ],
    columns=["genus", "group", "check", "code", "grupo", "share"],
)
GENERA, CODES = list(TAXA["genus"][:5]), list(TAXA["code"][:5])
SURVEY = ["reef", "year"]
TRANSECT = [*SURVEY, "T"]
PHOTO = [*TRANSECT, "P"]


def simulated_points():
    rng = np.random.default_rng(3)
    levels = [["Anvil", "Brig", "Cutter"], [2018, 2020], [1, 2, 3], [1, 2, 3, 4], range(1, 11)]
    points = pd.MultiIndex.from_product(levels, names=[*PHOTO, "N"]).to_frame(index=False)
    taxa = TAXA.sample(len(points), replace=True, weights="share", random_state=rng)
    return points.join(taxa.drop(columns="share").reset_index(drop=True))


POINTS = simulated_points()
TRUTH = (
    (POINTS["group"] == "Hard coral").groupby([POINTS["reef"], POINTS["year"]]).mean().to_numpy()
)


def long(unit, labels, whole=100, name="cover"):
    """A row for each label that was found in a unit, as a count or as a share of `whole`."""
    table = POINTS.groupby([*unit, *labels]).size().rename(name).reset_index()
    if whole:
        table[name] = (table[name] / table.groupby(unit)[name].transform("sum") * whole).round(4)
    return table


def wide(unit, label, whole=100, zero=0):
    table = long(unit, [label], whole).pivot(index=unit, columns=label, values="cover")
    return table[TAXA[label].unique()].fillna(zero).reset_index().rename_axis(columns=None)


def corals_only(table):
    return table[table["genus"].isin(GENERA)]


def with_image(table):
    names = [f"IMG_{n:04}.JPG" for n in table.groupby(PHOTO).ngroup()]
    return table.assign(P=names).drop(columns="T")


def reef_check_points():
    table = POINTS.assign(N=(POINTS["P"] * 10 + POINTS["N"] - 11) / 2)[[*TRANSECT, "N", "check"]]
    return table.rename(columns={"T": "segment", "N": "metre", "check": "substrate_code"})


def annotated_images():
    rng = np.random.default_rng(1)
    pixels = {axis: rng.integers(0, 3000, len(POINTS)) for axis in ("Row", "Column")}
    return with_image(POINTS)[[*SURVEY, "P", "code"]].assign(**pixels)


def line_intercepts():
    table = POINTS.assign(run=(POINTS["genus"] != POINTS["genus"].shift()).cumsum())
    table = (
        table.groupby([*TRANSECT, "run", "group", "genus"]).size().rename("length").reset_index()
    )
    table["length"] *= 12.5
    table["end"] = table.groupby(TRANSECT)["length"].cumsum()
    return table.drop(columns="run")


def species_and_totals():
    table = wide(TRANSECT, "code")
    return table.assign(LCC=table[CODES].sum(axis=1), Rugosity=np.linspace(1, 2, len(table)))


def genera_beside_coral():
    return wide(TRANSECT, "genus").rename(columns={"Manicina": "Coral"})


def two_tiers():
    tiers = [long(TRANSECT, [c]).rename(columns={c: "label"}) for c in ("group", "code")]
    return pd.concat(tiers).sort_values(TRANSECT, kind="stable")


def with_total_rows():
    table = long(PHOTO, ["group"])
    return pd.concat([table, table[PHOTO].drop_duplicates().assign(group="Total", cover=100)])


def years_as_columns():
    table = long(TRANSECT, ["group", "genus"])
    keys = ["reef", "T", "group", "genus"]
    return table.pivot(index=keys, columns="year", values="cover").reset_index()


def count_beside_percent():
    table = long(PHOTO, ["group", "code"])
    return table.assign(hits=table["cover"] / 10, record=range(len(table)))


def unsurveyed_transects():
    table = long(TRANSECT, ["genus"])
    return pd.concat([table, table[SURVEY].drop_duplicates().assign(T=4, genus="Turf")])


def gcrmn():
    table = long(PHOTO, ["group", "genus"], name="measurementValue")
    is_algae = table["group"].isin(["Macroalgae", "Turf algae"])
    return (
        table.assign(
            datasetID="0001",
            decimalLatitude=-17 - table["reef"].map(len) / 10,
            decimalLongitude=149.5,
            category=table["group"].mask(is_algae, "Algae"),
            subcategory=table["group"].where(is_algae),
        )
        .drop(columns="group")
        .rename(columns={"reef": "locality", "T": "parentEventID", "P": "eventID"})
    )


# A table, and what its owner would say without being asked.
STYLES = {
    "Reef Check counts": (lambda: wide(TRANSECT, "check", whole=None), {}),
    "Reef Check long": (lambda: long(TRANSECT, ["check"], None, "total"), {}),
    "Reef Check points": (reef_check_points, {}),
    "annotated images": (annotated_images, {"cover": CODES, "value": False}),
    "image percentages": (lambda: with_image(wide(PHOTO, "code")), {"cover": CODES}),
    "images with blanks": (lambda: wide(PHOTO, "genus", zero=np.nan), {"cover": GENERA}),
    "line intercepts": (line_intercepts, {"value": "length", "total": "sum"}),
    "line intercepts, unexplained": (line_intercepts, {"value": "length"}),
    "points by genus": (lambda: POINTS[[*PHOTO, "N", "group", "genus"]], {}),
    "species and totals": (species_and_totals, {}),
    "genera beside coral": (genera_beside_coral, {}),
    "genera beside coral, long": (lambda: genera_beside_coral().melt(TRANSECT), {}),
    "two tiers": (two_tiers, {}),
    "total rows": (with_total_rows, {}),
    "years as columns": (years_as_columns, {}),
    "count beside percent": (count_beside_percent, {}),
    "fractions by photo": (lambda: with_image(long(PHOTO, ["group", "genus"], 1)), {}),
    "Spanish": (lambda: long(PHOTO, ["grupo", "code"], name="pct"), {"cover": "Coral duro"}),
    "Spanish, values named": (lambda: long(TRANSECT, ["grupo"], name="cob"), {"cover": "cob"}),
    "corals only": (lambda: corals_only(long(TRANSECT, ["genus"])), {}),
    "coral codes only": (lambda: long(TRANSECT, ["code"]).query("code in @CODES"), {}),
    "no sand": (lambda: long(PHOTO, ["group", "code"]).query("group != 'Sand'"), {}),
    "no sample column": (lambda: wide(TRANSECT, "group").melt(TRANSECT).drop(columns="T"), {}),
    "chosen by where": (lambda: long(PHOTO, ["group"]), {"where": {"group": "Hard coral"}}),
    "unsurveyed transects": (unsurveyed_transects, {"cover": GENERA, "absent": "zero"}),
    "GCRMN": (gcrmn, {}),
}
# These need labels that only their owner knows.
UNFINISHED = {"Spanish, values named", "coral codes only"}


@pytest.mark.parametrize("style", STYLES)
def test_every_remedy_leads_to_the_true_cover_or_a_refusal(true_readings, style):
    build, given = STYLES[style]
    assert bool(true_readings(build(), given, TRUTH)) == (style not in UNFINISHED)
