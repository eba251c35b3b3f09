import numpy as np
import pytest

import reefstan as rs
from reefstan.cli import main
from reefstan.cover.bleaching.covariates import Design
from reefstan.cover.bleaching.options import BleachingOptions


def test_simulated_rates_are_recovered(zoned, zoned_fit):
    found, truth = zoned_fit.rates("site"), zoned[1][["growth", "capacity"]].to_numpy().ravel()
    assert np.mean((found["lower"] < truth) & (truth < found["upper"])) >= 0.75
    assert np.abs(found["median"] - truth).mean() < 0.06


def test_simulated_effects_are_recovered_in_their_own_units(zoned, zoned_fit):
    sites, found = zoned[1], zoned_fit.effects(width=0.99)
    growth, capacity = sites["growth"], sites["capacity"]
    slopes = np.mean(4 * growth * (1 - growth / 1.5)), np.mean(4 * capacity * (1 - capacity))
    truth = np.array([0.1 * slopes[0], 0.3 * slopes[0], -0.03 * slopes[1]])
    assert found[["rate", "covariate", "level", "against"]].to_numpy().tolist() == [
        ["growth", "shelf", "mid", "inner"],
        ["growth", "shelf", "outer", "inner"],
        ["capacity", "depth", "", ""],
    ]
    assert ((found["lower"] < truth) & (truth < found["upper"])).all()
    by_shelf, per_metre = (
        growth.groupby(sites["shelf"]).mean(),
        np.polyfit(sites["depth"], capacity, 1)[0],
    )
    seen = [by_shelf["outer"] - by_shelf["inner"], per_metre]
    assert found["median"][1:].to_numpy() == pytest.approx(seen, rel=0.25)
    assert zoned_fit.variation_explained()["median"][0] > 0.6


def test_the_report_says_what_is_explained_and_that_it_is_no_cause(zoned_fit):
    report = rs.Report("Effects")
    zoned_fit.add_estimates(report, "logistic")
    page = report.render()
    assert "higher where shelf is outer than inner" in page
    assert "of the variation in growth between reefs" in page
    assert "associations, not causes" in page
    assert report.tables["effects_logistic"].equals(zoned_fit.effects())


def test_the_checks_know_the_rates_and_the_effects(zoned_fit):
    assert rs.identifiability(zoned_fit).summary()["quantity"].tolist() == ["growth", "capacity"]
    assert "effect[capacity: depth]" in set(rs.prior_sensitivity(zoned_fit)["quantity"])
    assert rs.pooling_factors(zoned_fit)["pooling_factor"].between(0, 1).all()


def test_a_new_reef_is_as_varied_as_the_fitted_ones(zoned, zoned_fit):
    drawn = zoned_fit.predict_new([2001, 2040], initial_cover=0.1).draws[:, 1]
    assert drawn.mean() == pytest.approx(zoned[1]["capacity"].mean(), abs=0.04)
    assert drawn.std() > 0.8 * zoned[1]["capacity"].std()


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda t: t["depth"].mask(t["reef"] == "B"), "'x': values are missing at B / 1.* B / 2"),
        (lambda t: t["shelf"].mask(t.index == 0), "'x': values are missing at A / 1"),
        (lambda t: t["depth"] + (t.index == 9), "'x': the value changes between surveys at A / 2"),
        (lambda t: t["shelf"].mask(t.index == 0, "mid"), "'x': the value changes .* at A / 1"),
        (lambda t: 5, "'x': every site has the value 5"),
        (lambda t: 3.28 * t["depth"] + 1, "'x' is collinear with 'depth'"),
        (lambda t: t["shelf"] == "outer", "'x' is collinear with 'shelf'"),
    ],
)
def test_an_unusable_covariate_is_named(zoned, column, message):
    surveys = rs.Surveys(zoned[0].table.assign(x=column))
    with pytest.raises(rs.DataError, match=message):
        rs.fit(surveys, effects={"growth": ["shelf", "depth", "x"]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effects": {"growth": ["deph"]}}, "no column 'deph'. Did you mean 'depth'"),
        ({"effects": {"growth": ["reef"]}}, "8 effect.* for 9 reefs"),
        ({"effects": {"capacity": ["depth"]}}, "rate with effects must be one of 'growth'"),
        ({"effects": ["depth"]}, "names the columns for each rate"),
        ({"effects": {"growth": "depth"}, "pooling": "none"}, "no pooling has none"),
    ],
)
def test_effects_that_mean_nothing_are_refused(zoned, options, message):
    with pytest.raises(rs.DataError, match=message):
        rs.fit(zoned[0], **options)


def test_the_sampler_sees_the_same_whatever_the_units(zoned):
    options = BleachingOptions(effects={"growth": "depth"})
    in_feet = rs.Surveys(zoned[0].table.assign(depth=lambda t: 3.28 * t["depth"] + 10))
    metres, feet = (Design.of(surveys, options) for surveys in (zoned[0], in_feet))
    assert feet.values @ feet.scaling == pytest.approx(metres.values @ metres.scaling)
    assert metres.scaling / feet.scaling == pytest.approx(3.28)


def test_flags_give_the_bleaching_model_effects(zoned, tmp_path, capsys):
    file, saved = zoned[0].to_csv(tmp_path / "surveys.csv"), tmp_path / "fit.nc"
    flags = "--covariates shelf depth --effects growth=Shelf,depth mortality=depth --quiet"
    brief = "--chains 1 --warmup 20 --draws 50 --max-depth 3 --no-refine-solver"
    assert not main(["fit", str(file), "-o", str(saved), *flags.split(), *brief.split()])
    assert "takes no covariates" not in capsys.readouterr().err
    assert rs.load(saved).effects()["rate"].tolist() == ["growth"] * 3 + ["mortality"]
