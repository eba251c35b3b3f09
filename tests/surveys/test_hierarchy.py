"""Simulated surveys of known cover (reef, site, transect, photo, taxon), written in any style."""

import numpy as np
import pandas as pd
import pytest

LEVELS = ["reef", "site", "year", "transect", "photo"]
HEADINGS = [
    ["Arrecife", "Estacion", "Anio", "Linea", "Foto", "Tipo", "Nombre", "Valor", "Puntos"],
    ["Pulau", "Lokasi", "Tahun", "Jalur", "Bingkai", "Kelompok", "Jenis", "Nilai", "Jumlah"],
    ["V1", "V2", "V3", "V4", "V5", "V6", "V7", "V8", "V9"],
]
TAXA = [
    {
        "Hard coral": ["Acropora", "Porites", "Favia"],
        "Algae": ["Dictyota", "Halimeda"],
        "Sand": ["Sand"],
    },
    {"KRG": ["ACB", "CMX", "CFO"], "ALG": ["TAL", "HAL"], "ABI": ["PSR"]},
    {"G1": ["sp1", "sp2", "sp3"], "G2": ["sp4", "sp5"], "G3": ["sp6"]},
]


def simulate(rng):
    """Return a table, the arguments that name its columns, and the true cover of each survey."""

    def pick(*options):
        return options[rng.integers(len(options))]

    headings = dict(
        zip([*LEVELS, "group", "taxon", "value", "total"], pick(*HEADINGS), strict=True)
    )
    taxa = pick(*TAXA)
    coral = next(iter(taxa))
    groups = {taxon: group for group, members in taxa.items() for taxon in members}
    places = [["Kel", "Orm"], ["1", "2"], [2019, 2021], range(pick(1, 2, 3)), range(pick(1, 2, 4))]
    photos = pd.MultiIndex.from_product(places, names=LEVELS).to_frame(index=False)
    photos = photos[(photos["photo"] == 0) | (rng.random(len(photos)) < pick(1, 0.7))]
    units = pick("percent", "fraction", "count", "count and total")
    points = rng.choice(pick([25], [40], [200], [48, 49, 50], [150, 320]), len(photos))
    shares = rng.dirichlet(np.array([0.5, 0.5, 0.3, 1, 1, 3]) * pick(0.3, 3), len(photos))
    counts = rng.multinomial(points, shares)
    truth = photos.assign(cover=counts[:, :3].sum(axis=1) / points).groupby(LEVELS[:3])["cover"]
    scale = {"percent": 100 / points, "fraction": 1 / points}.get(units, np.ones(len(points)))
    table = photos.assign(**dict(zip(groups, (counts.T * scale).round(6), strict=True)))
    table["photo"] = pick(
        table["photo"] + 1,
        [f"IMG_{i}.jpg" for i in range(len(table))],
        table["photo"].map("ABCD".__getitem__),
    )
    table["transect"] = pick(table["transect"] + 1, "T" + table["transect"].astype(str))
    keys = [*LEVELS, "total"] if units == "count and total" else LEVELS
    table = table.assign(total=points)[[*keys, *groups]]
    given = {role: headings[role] for role in LEVELS[:3]}
    shape, zeros = pick("wide", "taxa", "groups", "both"), pick(True, False)
    if shape == "wide":
        given["cover"] = taxa[coral]
        table[list(groups)] = table[list(groups)].mask((table[list(groups)] == 0) & (not zeros))
    else:
        table = table.melt(keys, var_name="taxon").sort_values(LEVELS, kind="stable")
        table.insert(len(keys), "group", table["taxon"].map(groups))
        if shape == "groups":
            table = table.groupby([*keys, "group"], as_index=False)["value"].sum()
        if shape == "taxa":
            table = table.drop(columns="group")
        table = table[(table["value"] > 0) | zeros]
        given["value"] = headings["value"]
        given["group"] = headings["taxon" if shape == "taxa" else "group"]
        given["cover"] = sorted({*taxa[coral]} & {*table["taxon"]}) if shape == "taxa" else coral
    if pick(True, False):
        table = table.sample(frac=1, random_state=rng)
    return table.rename(columns=headings), given, truth.mean().to_numpy()


@pytest.mark.parametrize("seed", [*range(40), 79, 139, 158, 1233])
def test_every_remedy_leads_to_the_true_cover_or_a_refusal(true_readings, seed):
    assert true_readings(*simulate(np.random.default_rng(seed)))
