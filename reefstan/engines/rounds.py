"""Draw in rounds, until the chains have converged or more draws would not help."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from reefstan._util.progress import progress_bar
from reefstan.engines.convergence import next_round, shortfall
from reefstan.engines.settings import Chains, Sampling, StanValues, Tuning

# An engine's `sample`, given its program and data.
Run = Callable[..., Chains]

_MOST_RESTARTS = 2


def draw(
    run: Run,
    sampling: Sampling,
    inits: Sequence[StanValues] | None,
    checked: Callable[[dict[str, np.ndarray]], Mapping[str, np.ndarray]],
    label: str | None,
) -> Chains:
    """Warm up and draw once; then, under `max_draws`, go on from where each chain stopped.

    Divergences mean that the steps are too long, which more draws cannot mend. All the draws so
    far then count as warm-up, and drawing starts again with shorter steps.
    """
    chains = _round(run, sampling, inits, None, label)
    if (most := sampling.max_draws) is None:
        return chains
    tuning, restarts = _pooled_tuning(chains), 0
    for number in count(1):
        divergent = chains.statistics["divergent__"]
        drawn, short_by = divergent.shape[1], shortfall(checked(chains.variables).values())
        # A chain that diverges may be stuck, which looks hopeless; so one restart is always tried.
        hopeful = restarts == 0 or drawn * short_by < 2 * most
        restart = restarts < _MOST_RESTARTS and divergent.any() and hopeful
        more = sampling.draws if restart else next_round(drawn, short_by, sampling.draws, most)
        if not more:
            break
        if restart:
            tuning, restarts = replace(tuning, step_size=tuning.step_size / 2), restarts + 1
            news = f"again with shorter steps, after {divergent.sum():.0f} divergences"
        else:
            news = f"on to {drawn + more} of at most {most} draws a chain"
        # A stream of its own, which the seed alone decides.
        seed = int(np.random.default_rng([sampling.seed, number]).integers(2**31))
        further = replace(sampling, draws=more, seed=seed, max_draws=None)
        starts = _last_draws(chains, sampling)
        new = _round(run, further, starts, tuning, label and f"{label}, {news}")
        chains = new if restart else _extended(chains, new)
    return chains


def _round(
    run: Run,
    sampling: Sampling,
    inits: Sequence[StanValues] | None,
    tuning: Tuning | None,
    label: str | None,
) -> Chains:
    reached = [0] * sampling.chains
    total = sampling.chains * (sampling.draws + (sampling.warmup if tuning is None else 0))
    with progress_bar(total, label or "", label is not None) as bar:

        def report(chain: int, iteration: int) -> None:
            reached[chain] = iteration
            bar.update(sum(reached) - bar.n)

        chains = run(sampling, inits, None if label is None else report, tuning)
        bar.update(total - bar.n)
    return chains


def _pooled_tuning(chains: Chains) -> Tuning:
    """All the chains together know the posterior's scales better than any one of them."""
    step_size = np.exp(np.log(np.asarray(chains.step_size)).mean())
    return Tuning(float(step_size), np.asarray(chains.inverse_metric).mean(axis=0))


def _last_draws(chains: Chains, sampling: Sampling) -> list[StanValues]:
    return [
        {name: values[chain, -1] for name, values in chains.variables.items()}
        for chain in range(sampling.chains)
    ]


def _extended(chains: Chains, more: Chains) -> Chains:
    """A variable at a time, so that memory never holds everything twice."""
    for kept, new in ((chains.variables, more.variables), (chains.statistics, more.statistics)):
        for name in kept:
            kept[name] = np.concatenate([kept[name], new.pop(name)], axis=1)
    return chains
