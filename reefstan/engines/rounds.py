"""Draw in rounds, until the chains have converged or more draws would not help."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from reefstan._util.progress import progress_bar
from reefstan.engines.convergence import next_round, shortfall
from reefstan.engines.settings import Chains, Sampling, StanValues, Tuning

# An engine's `sample`, given its program and data.
Run = Callable[..., Chains]
# From a program's variables, those that must converge.
Checked = Callable[[dict[str, np.ndarray]], Mapping[str, np.ndarray]]

# Divergences shorten the step by the first factor if they are rare, and else by the second.
_SHORTER = (0.7, 0.5)
# It is not shortened again once it is below this share of the step that warm-up found.
_SHORT_ENOUGH = 0.2


@dataclass(frozen=True)
class _Plan:
    """A further round. Each chain keeps its first `kept` draws, and starts from draw `start`."""

    kept: int
    start: int
    draws: int
    # Of the step that warm-up found.
    step_share: float
    news: str


def draw(
    run: Run,
    sampling: Sampling,
    inits: Sequence[StanValues] | None,
    checked: Checked,
    label: str | None,
) -> Chains:
    """Warm up and draw once; then, under `max_draws`, go on from where each chain stopped."""
    chains = _round(run, sampling, inits, None, label)
    if (most := sampling.max_draws) is None:
        return chains
    adapted, share, number = _pooled_tuning(chains), 1.0, 0
    while plan := _plan(chains, checked, share, sampling, most):
        share, number = plan.step_share, number + 1
        # A stream of its own, which the seed alone decides.
        seed = int(np.random.default_rng([sampling.seed, number]).integers(2**31))
        further = replace(sampling, draws=plan.draws, seed=seed, max_draws=None)
        starts = [
            {name: values[chain, plan.start].copy() for name, values in chains.variables.items()}
            for chain in range(sampling.chains)
        ]
        tuning = replace(adapted, step_size=share * adapted.step_size)
        title = label and f"{label}, {plan.news}"
        _extend(chains, plan.kept, _round(run, further, starts, tuning, title))
    return chains


def _plan(
    chains: Chains, checked: Checked, share: float, sampling: Sampling, most: int
) -> _Plan | None:
    """The next round, or None to stop.

    A divergence means that the steps are too long for where a chain has got to, which more draws
    cannot mend. The chains go back to the first one, and on from there with shorter steps.
    """
    divergent, first = chains.statistics["divergent__"], sampling.draws
    drawn, start = divergent.shape[1], int(divergent.any(axis=0).argmax())
    # Slow on a large fit, and a retry may not need it.
    short_by = cache(lambda: shortfall(checked(chains.variables).values()))
    can_retry = divergent.any() and share > _SHORT_ENOUGH
    # A chain that diverges may be stuck, which looks hopeless. So it always gets one retry,
    # and more if all was well for a while.
    if can_retry and (share == 1 or start >= first or drawn * short_by() < 2 * most):
        share *= _SHORTER[int(divergent.sum() > sampling.chains)]
        # The shorter steps must prove themselves over a whole round.
        kept = min(start, most - first)
        news = f"again from draw {kept + 1} with shorter steps, after a divergence"
        return _Plan(kept, start, max(drawn - kept, first), share, news)
    if more := next_round(drawn, short_by(), first, most):
        news = f"on to {drawn + more} of at most {most} draws a chain"
        return _Plan(drawn, drawn - 1, more, share, news)
    return None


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
