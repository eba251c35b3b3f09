"""The partial-pooling model in NumPyro: non-centred, with a scanned RK4 over all sites at once."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS, init_to_value

import reefstan as rs
from reefstan._util import inference_data
from reefstan.cover.bleaching.inits import initial_values
from reefstan.cover.bleaching.stan_data import BleachingOptions
from reefstan.cover.grid import Grid

CHAINS = 4
STEPS_A_YEAR = 3


def total_cover(rates: jax.Array, start: jax.Array, years: int) -> jax.Array:
    alpha, beta, gamma, mu = rates.T
    h = 1 / STEPS_A_YEAR

    def slope(state: jax.Array) -> jax.Array:
        c, b = state
        return jnp.stack(
            [alpha * c * (1 - c - b) - beta * c + gamma * b, beta * c - (gamma + mu) * b]
        )

    def step(state: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        k1 = slope(state)
        k2 = slope(state + h / 2 * k1)
        k3 = slope(state + h / 2 * k2)
        k4 = slope(state + h * k3)
        state = state + h / 6 * (k1 + 2 * (k2 + k3) + k4)
        return state, state.sum(axis=0)

    initial = jnp.stack([start**2, start * (1 - start)])
    _, cover = jax.lax.scan(step, initial, length=years * STEPS_A_YEAR)
    return jnp.vstack([start, cover[STEPS_A_YEAR - 1 :: STEPS_A_YEAR]])


def positive_t(name: str, location: object, scale: object) -> jax.Array:
    shape = np.shape(scale)
    value = numpyro.sample(name, dist.ImproperUniform(dist.constraints.positive, (), shape))
    numpyro.factor(f"{name}_prior", dist.StudentT(4, location, scale).log_prob(value).sum())
    return value


def model(grid: Grid) -> None:
    reefs, sites = len(grid.reefs), len(grid.sites)
    location, scale = jnp.array([1.6, 0.9, 0.2, 0.35]), jnp.array([0.8, 0.5, 0.2, 0.25])
    mean = positive_t("population_mean", location, scale)
    reef_sd = positive_t("reef_sd", 0, jnp.full(4, 0.15))
    site_sd = positive_t("site_sd", 0, jnp.full(4, 0.15))
    sd = positive_t("observation_sd", 0, jnp.full(1, 0.1))
    reef = mean + reef_sd * numpyro.sample("reef_z", dist.Normal().expand([reefs, 4]))
    site_z = numpyro.sample("site_z", dist.Normal().expand([sites, 4]))
    start = numpyro.sample("initial_cover", dist.Uniform(0.01, 0.99).expand([sites]))
    numpyro.factor("initial_cover_prior", dist.Beta(2, 2).log_prob(start).sum())
    latent = {"population": mean, "reef": reef, "site": reef[grid.site_reef] + site_sd * site_z}
    rates = {
        level: numpyro.deterministic(f"{level}_rate", jax.nn.softplus(20 * x) / 20)
        for level, x in latent.items()
    }
    cover = total_cover(rates["site"], start, int(grid.survey_age.max()))
    fitted = cover[grid.survey_age, grid.survey_site]
    numpyro.sample("cover", dist.Normal(fitted, sd), obs=grid.survey_cover)


def sample(surveys: rs.Surveys, seed: int) -> inference_data.ArvizData:
    """Four parallel chains of 1,000 + 1,000, from the kind of start that reefstan uses."""
    numpyro.set_host_device_count(CHAINS)
    numpyro.enable_x64()
    grid = Grid.from_surveys(surveys)
    options = BleachingOptions(pooling="partial_noncentered")
    start = initial_values(grid, options, np.random.default_rng(seed))
    kernel = NUTS(lambda: model(grid), init_strategy=init_to_value(values=start))
    mcmc = MCMC(kernel, num_warmup=1000, num_samples=1000, num_chains=CHAINS, progress_bar=False)
    mcmc.run(jax.random.key(seed), extra_fields=("num_steps",))
    draws = jax.tree.map(np.asarray, mcmc.get_samples(group_by_chain=True))
    extra = jax.tree.map(np.asarray, mcmc.get_extra_fields(group_by_chain=True))
    statistics = {"diverging": extra["diverging"], "n_steps": extra["num_steps"]}
    return inference_data.build(
        {
            "posterior": inference_data.to_draws(draws),
            "sample_stats": inference_data.to_draws(statistics),
        }
    )
