"""Identifiability, pooling factors, LOO-PIT, power-scaling, refits, and their report sections."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import reefstan as rs
from reefstan._util.inference_data import draws_of
from reefstan._util.plotting import to_png
from reefstan.cover.bleaching import ode, sensitivity
from reefstan.cover.bleaching import plots as check_plots
from reefstan.cover.bleaching.identification import (
    equilibrium_cover,
    identifiability,
    net_growth,
    reef_posterior,
    reef_prior,
)
from reefstan.cover.bleaching.reporting import add_own_checks
from reefstan.cover.bleaching.shrinkage import pooling_factor, pooling_factors
from reefstan.cover.pit import loo_pit, pit_values
from reefstan.cover.refits import left_out_elpd, refit_loo
from reefstan.results import power_scaling
from reefstan.results.loo import psis_loo
from reefstan.results.report import Report

QUICK = {"chains": 1, "warmup": 150, "cores": 1, "progress": False, "warn": False}
REFIT = {"chains": 1, "warmup": 150, "draws": 500, "seed": 2}
RATES = np.array([[1.4, 0.9, 0.2, 0.35], [0.6, 0.1, 0.05, 2.0], [0.3, 1.5, 0.1, 1.0]])


@pytest.fixture(scope="module")
def surveys():
    frame = rs.cover.simulate(reefs=2, sites=2, years=(2001, 2007), seed=3).surveys.frame
    names = {"Simulated reef 1": "<b>$x_{$", "Simulated reef 2": "_second"}
    return rs.Surveys(frame.replace({"reef": names}), simulated=True)


@pytest.fixture(scope="module")
def pooled(surveys):
    return rs.cover.fit(surveys, pooling="complete", draws=1000, target_accept=0.95, **QUICK)


@pytest.fixture(scope="module")
def uninformed(surveys):
    """No survey has any weight, so the posterior is the prior."""
    options = {"weights": np.zeros(len(surveys)), "solver_steps": 3}
    return rs.cover.fit(surveys, pooling="partial_noncentered", draws=600, **options, **QUICK)


def test_net_growth_is_the_growth_of_a_tiny_cover():
    cover = ode.adaptive_trajectories(RATES[:2], np.array(1e-6), 8)
    assert net_growth(RATES[:2]) == pytest.approx(np.log(cover[:, 8] / cover[:, 7]), abs=2e-3)
    jacobians = [[[a - b, g], [b, -g - m]] for a, b, g, m in RATES]
    assert net_growth(RATES) == pytest.approx(np.linalg.eigvals(jacobians).max(axis=1))


def test_equilibrium_cover_is_where_trajectories_settle():
    settled = ode.adaptive_trajectories(RATES, np.array(0.3), 150)[:, -1]
    assert equilibrium_cover(RATES) == pytest.approx(settled, abs=1e-6)
    assert equilibrium_cover(RATES)[2] == 0
    assert equilibrium_cover(np.array([[1.0, 0, 0, 0], [0, 0, 0, 0]])).tolist() == [1, 0]


def test_prior_draws_match_stan_and_nothing_is_identified_without_data(uninformed):
    stan, ours = (
        np.quantile(draws(uninformed), [0.25, 0.5, 0.75], axis=0)
        for draws in (reef_posterior, reef_prior)
    )
    assert (np.abs(stan - ours) < 0.25 * (ours[2] - ours[0])).all()
    found = identifiability(uninformed)
    assert not found.by_reef["identified"].any()
    assert found.statement.startswith("The surveys do not identify growth")
    assert "surveys identify" not in found.statement


def test_surveys_identify_equilibrium_cover_better_than_recovery(pooled):
    found = identifiability(pooled)
    ratio = found.summary().set_index("quantity")["width_ratio"]
    assert ratio["equilibrium_cover"] < 0.5 < ratio["recovery"]
    unidentified, rest = found.statement.split("). ", maxsplit=1)
    assert "recovery" in unidentified
    assert "equilibrium cover" in rest
    assert rest.endswith("provisional.") != pooled.diagnose(warn=False).ok


@pytest.mark.parametrize("sampling_sd", [0.3, 1.0, 3.0])
def test_pooling_factor_is_equation_3_4_in_a_normal_model(sampling_sd):
    rng = np.random.default_rng(1)
    omega = 1 - 1 / (1 + sampling_sd**2)
    estimates = stats.norm.ppf((np.arange(300) + 0.5) / 300, scale=np.hypot(1, sampling_sd))
    deviations = rng.normal((1 - omega) * estimates, np.sqrt(omega), (1000, 300))
    assert pooling_factor(deviations) == pytest.approx(omega, abs=0.005)


def test_everything_is_pooled_when_the_surveys_say_nothing(uninformed, pooled):
    table = pooling_factors(uninformed)
    assert list(table["level"]) == ["reef"] * 4 + ["site"] * 4
    assert (table["pooling_factor"] > 0.97).all()
    assert (pooling_factors(pooled)["pooling_factor"] == 1).all()


def test_loo_pit_matches_the_closed_form_for_a_normal_mean():
    rng = np.random.default_rng(2)
    y = np.array([-1.6, -0.7, 0.1, 0.4, 0.9, 1.8])
    mean = rng.normal(y.mean(), 1 / np.sqrt(6), (4, 5000, 1))
    replicated = rng.normal(mean, 1, (4, 5000, 6))
    exact = stats.norm.cdf(y, (y.sum() - y) / 5, np.sqrt(1 + 1 / 5))
    assert pit_values(replicated <= y, stats.norm.logpdf(y, mean)) == pytest.approx(
        exact, abs=0.012
    )
    assert np.abs((replicated <= y).mean(axis=(0, 1)) - exact).max() > 0.03


def test_loo_pit_is_labelled_and_notices_wrong_intervals(pooled):
    pit = loo_pit(pooled)
    assert pit.pointwise[["reef", "site", "year"]].equals(
        pooled.surveys.frame.drop(columns="cover")
    )
    for values, words in ((np.linspace(0, 1, 28), "no clear sign"), (0.5, "not well calibrated")):
        assert words in type(pit)(pit.pointwise.assign(pit=values)).statement


@pytest.mark.parametrize(
    ("prior_mean", "prior_sd", "reading"),
    [
        (0, 30, power_scaling.INSENSITIVE),
        (0, 0.1, power_scaling.PRIOR_LED),
        (6, 1, power_scaling.CONFLICT),
    ],
)
def test_power_scaling_reads_a_normal_model(prior_mean, prior_sd, reading):
    precision = 1 + prior_sd**-2
    centre = prior_mean * prior_sd**-2 / precision
    x = np.random.default_rng(3).normal(centre, precision**-0.5, (2, 1000))
    log_prior = stats.norm.logpdf(x, prior_mean, prior_sd)
    table = power_scaling.power_scaling({"x": x}, log_prior, stats.norm.logpdf(0, x))
    assert list(table["reading"]) == [reading]


def test_without_data_every_rate_follows_the_prior(uninformed):
    table = sensitivity.prior_sensitivity(uninformed).set_index("quantity")
    assert (table["likelihood"] == 0).all()
    assert set(table["reading"][list(rs.cover.RATES)]) == {power_scaling.PRIOR_LED}


def test_refits_agree_with_psis_where_it_is_reliable(pooled):
    psis = pooled.loo()
    exact = refit_loo(pooled, threshold=-np.inf, limit=2, cores=1, progress=False)
    rows = exact.pointwise[exact.pointwise["refitted"]]
    assert set(rows.index) == set(np.argsort(psis.pareto_k)[-2:])
    assert (rows["pareto_k"] == 0).all()
    assert (rows["elpd"] != rows["psis_elpd"]).all()
    assert rows["elpd"].to_numpy() == pytest.approx(rows["psis_elpd"].to_numpy(), abs=0.2)
    log_lik = draws_of(pooled.idata, "cover", "log_likelihood")[:, rows.index]
    assert (rows["elpd"] < logsumexp(log_lik, axis=0) - np.log(len(log_lik))).all()
    assert exact.elpd + exact.p_loo == pytest.approx(psis.elpd + psis.p_loo)
    assert rs.compare({"a": pooled}, loo={"a": exact}).ranking["elpd"].item() == exact.elpd
    assert refit_loo(pooled, threshold=np.inf, progress=False).elpd == psis.elpd


def test_a_weighted_fit_agrees_with_its_refits(surveys):
    fit = rs.fit(surveys, pooling="complete", forgetting=0.5, draws=500, **QUICK)
    row = int(np.argmin(fit.weights))
    exact = left_out_elpd(surveys, row, pooling="complete", forgetting=0.5, **REFIT)["elpd"]
    assert fit.loo().pointwise["elpd"][row] == pytest.approx(exact, abs=0.25)
    unweighted = psis_loo(fit.idata["log_likelihood"]["cover"].to_numpy())
    assert unweighted.pointwise["elpd"][row] < exact - 0.5


def test_a_fit_to_no_surveys_loses_to_one_that_saw_them(pooled, uninformed):
    comparison = rs.compare({"prior only": uninformed, "pooled": pooled})
    log_lik = draws_of(uninformed.idata, "cover", "log_likelihood")
    prior_score = (logsumexp(log_lik, axis=0) - np.log(len(log_lik))).sum()
    assert comparison.ranking["elpd"].tolist() == pytest.approx([pooled.loo().elpd, prior_score])
    assert "not fitted to 28 of the 28" in comparison.verdict


def test_report_sections_keep_names_as_text_and_mark_simulated_data(pooled, uninformed):
    report = Report("Checks")
    add_own_checks(report, pooled)
    assert "&lt;b&gt;$x_{$" in report.render()
    funnel = check_plots.plot_funnel({"$a_{$": uninformed})
    assert "imulated" in funnel.get_suptitle()
    assert to_png(funnel, dpi=20).startswith(b"\x89PNG")


def test_checks_refuse_what_they_cannot_use(pooled):
    with pytest.raises(rs.DataError, match="partial-pooling"):
        check_plots.plot_funnel({"pooled": pooled})
    for check in (identifiability, pooling_factors, sensitivity.prior_sensitivity, refit_loo):
        with pytest.raises(rs.DataError, match="not a Surveys"):
            check(pooled.surveys)
