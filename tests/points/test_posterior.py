import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from reefstan import DataError, engines, points
from reefstan.errors import DiagnosticWarning
from reefstan.points import coordinates
from reefstan.points.parameters import build_problem, in_data_order, split_theta
from reefstan.points.samplers import stan_data, stan_program

PRIORS = points.Priors(mean=2, sd=1.5, rates={"algae->coral": (0.5, 0.1)}, initial=2)


def numpy_density(z, target, data, reference, empty):
    """The posterior density of `z` by SciPy, with a Jacobian by finite differences."""

    def values(at):
        rates, x0 = split_theta(coordinates.to_theta(at, target)[0], 3)
        return np.concatenate([rates, x0[:-1]])

    jacobian = np.array([(values(z + h) - values(z - h)) / 2e-5 for h in 1e-5 * np.eye(len(z))])
    a, x0 = in_data_order(*split_theta(coordinates.to_theta(z, target)[0], 3), data)
    mean, sd = np.full((3, 3), 2.0), np.full((3, 3), 1.5)
    mean[1, 2], sd[1, 2] = 0.5, 0.1
    prior = stats.gamma.logpdf(a, (mean / sd) ** 2, scale=sd**2 / mean)[~np.eye(3, dtype=bool)]
    p = reference(a, x0, empty, data.elapsed)
    likelihood = data.occupied[0] @ np.log(x0) + (data.transitions * np.log(p)).sum()
    volume = np.linalg.slogdet(jacobian)[1]
    return likelihood + prior.sum() + stats.dirichlet.logpdf(x0, [2, 2, 2]) + volume


@pytest.mark.parametrize(("model", "empty"), [("lotka_volterra", 0), ("linear", None)])
def test_stan_and_numba_densities_match_scipy(data, reference, engine, model, empty):
    random = np.random.default_rng(1)
    root = random.normal(0, 0.2, (8, 8))
    problem = build_problem(data, model, PRIORS, steps=24)
    target = coordinates.build_target(problem, np.zeros(8), root @ root.T + 0.05 * np.eye(8))
    found = []
    for z in random.normal(size=(3, 8)):
        stan = engines.log_density(stan_program(model), stan_data(target), {"z": z}, engine=engine)
        compiled = coordinates.log_likelihood(z, target) + coordinates.log_prior(z, target)
        found.append(
            np.array([stan[0], compiled]) - numpy_density(z, target, data, reference, empty)
        )
        back = coordinates.from_theta(coordinates.to_theta(z, target)[0], target)
        np.testing.assert_allclose(back, z, atol=1e-8)
    assert np.ptp(found, axis=0).max() < 2e-3  # equal up to a constant


def test_stan_and_tempering_agree(data, posterior, quick_fit):
    stan = quick_fit(data, sampler="stan", chains=1, warmup=150, draws=400)
    one, two = posterior.summary(), stan.summary()
    error = np.sqrt(one["sd"] ** 2 / one["ess_bulk"] + two["sd"] ** 2 / two["ess_bulk"])
    assert ((one["mean"] - two["mean"]).abs() < 4 * error).all()
    assert (error < 0.2 * one["sd"]).all()
    np.testing.assert_allclose(one["sd"], two["sd"], rtol=0.3)
    assert max(stan.solver_error, posterior.solver_error) < 0.1


@pytest.mark.parametrize(
    "options",
    [
        {},
        # The paper's own scheme, with one biased proposal.
        {
            "update": "single",
            "proposal": "fixed",
            "temper": "posterior",
            "betas": [1, 2 / 3],
            "tune_ladder": False,
            "proposals": {"a -> b": (0.3, 1.0)},
        },
    ],
)
def test_tempering_matches_quadrature_with_few_points(quick_fit, options):
    counts = np.array([[7, 1], [3, 4]])
    data = points.FixedPoints([counts], [0, 1], states=["a", "b"])
    settings = {"runs": 1, "rungs": 2, "warmup": 1000, "draws": 3000} | options
    fit = quick_fit(data, model="linear", priors=points.Priors(mean=1), **settings)
    back, forth = np.meshgrid(*[np.arange(0.01, 14, 0.02)] * 2)
    moved = -np.expm1(-back - forth) / (back + forth)
    log_density = stats.binom.logpmf(3, 10, forth * moved) + stats.binom.logpmf(1, 5, back * moved)
    weight = softmax(log_density - back - forth)
    expected = [(weight * back).sum(), (weight * forth).sum(), 11 / 17, 6 / 17]
    table = fit.summary()
    assert table["ess_bulk"].min() > 1000
    assert (np.abs(table["mean"] - expected) < 4 * table["sd"] / np.sqrt(table["ess_bulk"])).all()


def test_posterior_recovers_the_truth(truth, data, posterior):
    rates = posterior.rates()
    assert (np.abs(rates.mean(axis=0) - truth.a) <= 4 * rates.std(axis=0)).all()
    projection = posterior.project(10, draws=100)
    assert projection.times[[0, -1]].tolist() == [2000, 2017]
    median = projection.summary().pivot(index="time", columns="state", values="median")
    expected = truth.trajectory(projection.times - 2000)
    np.testing.assert_allclose(median[list(data.states)], expected, atol=0.04)
    assert projection.outcomes()["probability"].tolist() == [1]
    growth = posterior.competition(draws=50).query("quantity == 'r'")
    np.testing.assert_allclose(growth["median"], truth.r, rtol=0.2)
    with pytest.raises(DataError, match="starts at the first survey"):
        posterior.trajectories([0, 10])


def test_a_short_run_warns_and_resumes_to_the_same_draws(data, tmp_path):
    options = {"runs": 2, "warmup": 100, "draws": 20, "starts": 1, "cores": 1, "progress": False}
    with pytest.warns(DiagnosticWarning, match="more"):
        fits = [points.fit(data, checkpoint=tmp_path / "run.npz", **options) for _ in range(2)]
    assert (tmp_path / "run.npz").exists()
    np.testing.assert_array_equal(fits[0].rates(), fits[1].rates())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "saturated"}, "model must be one of"),
        ({"chains": 2}, "no option 'chains'"),
        ({"sampler": "stan", "rungs": 2}, "no option 'rungs'"),
        ({"priors": points.Priors(rates={"corals -> rock": 1})}, "Did you mean 'coral -> rock'"),
        ({"proposals": {"coral -> rock": (0, 1)}}, "update='single'"),
        ({"starts": 0}, "starts must be"),
    ],
)
def test_bad_options_are_refused(data, options, message):
    with pytest.raises(DataError, match=message):
        points.fit(data, **options)
