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

# Divergences shorten the step by the first factor if they are rare, and else by the second.
_SHORTER = (0.7, 0.5)
# It is not shortened again once it is below this share of the step that warm-up found.
_SHORT_ENOUGH = 0.2


def draw(
    run: Run,
    sampling: Sampling,
    inits: Sequence[StanValues] | None,
    checked: Callable[[dict[str, np.ndarray]], Mapping[str, np.ndarray]],
    label: str | None,
) -> Chains:
    """Warm up and draw once; then, under `max_draws`, go on from where each chain stopped.

    A divergence means that the steps are too long for where a chain has got to, which more draws
    cannot mend. The chains go back to the first one, and on from there with shorter steps.
    """
    chains = _round(run, sampling, inits, None, label)
    if (most := sampling.max_draws) is None:
        return chains
    adapted, share = _pooled_tuning(chains), 1.0
    for number in count(1):
        divergent = chains.statistics["divergent__"]
        drawn, short_by = divergent.shape[1], shortfall(checked(chains.variables).values())
        start = int(divergent.any(axis=0).argmax())
        # A chain that diverges may be stuck, which looks hopeless. So it always gets one retry,
        # and more if all was well for a while.
        hopeful = share == 1 or start >= sampling.draws or drawn * short_by < 2 * most
        if divergent.any() and hopeful and share > _SHORT_ENOUGH:
            share *= _SHORTER[int(divergent.sum() > sampling.chains)]
            # The shorter steps must prove themselves over a whole round.
            kept = min(start, most - sampling.draws)
            more = max(drawn - kept, sampling.draws)
            news = f"again from draw {kept + 1} with shorter steps, after a divergence"
        elif more := next_round(drawn, short_by, sampling.draws, most):
            start, kept = -1, drawn
            news = f"on to {drawn + more} of at most {most} draws a chain"
        else:
            break
        # A stream of its own, which the seed alone decides.
        seed = int(np.random.default_rng([sampling.seed, number]).integers(2**31))
        further = replace(sampling, draws=more, seed=seed, max_draws=None)
        starts = [
            {name: values[chain, start].copy() for name, values in chains.variables.items()}
            for chain in range(sampling.chains)
        ]
        tuning = replace(adapted, step_size=share * adapted.step_size)
        _extend(chains, kept, _round(run, further, starts, tuning, label and f"{label}, {news}"))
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


def _extend(chains: Chains, kept: int, more: Chains) -> None:
    """A variable at a time, so that memory never holds everything twice."""
    for old, new in ((chains.variables, more.variables), (chains.statistics, more.statistics)):
        for name in old:
            old[name] = np.concatenate([old[name][:, :kept], new.pop(name)], axis=1)
