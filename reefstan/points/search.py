"""Local searches for the modes of a continuous-time model, from random starting points.

Each search is bounded least squares on deviance residuals, whose squares sum to minus twice the
log density plus a constant. That uses the curvature which the multinomial gives for free, so it
follows the likelihood's narrow ridges in few moves.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from reefstan._util.arguments import whole_number
from reefstan._util.progress import progress_bar
from reefstan.errors import EngineError
from reefstan.points.likelihood import Problem, log_likelihood, log_prior, probabilities
from reefstan.points.parameters import off_diagonal

LARGEST_RATE = 1e4
SAME_HEIGHT = 0.05  # searches that end this close in log density found the same mode
WANTED_ERROR = 0.02  # of the solver, in the log likelihood at a mode
# Rates are searched as log(1 + rate / _SMALL_RATE), so that zero can be reached and left again.
_SMALL_RATE = 0.1
_LARGEST_LOG_RATIO = 30.0
_FIRST_MOVES, _FINAL_MOVES, _FINALISTS = 120, 800, 3
_DIFFERENCE = 1e-6
_MOST_STEPS = 64


class Mode(NamedTuple):
    """Where one search ended."""

    theta: np.ndarray
    height: float
    converged: bool


def find_modes(
    problem: Problem, starts: int, seed: int, *, posterior: bool, progress: bool
) -> list[Mode]:
    """The end of each search of the likelihood, or of the posterior of `theta`; best first."""
    random = np.random.default_rng(whole_number("seed", seed, 0))
    surface = Surface(problem, posterior)
    finalists = min(whole_number("starts", starts, 1), _FINALISTS)
    modes = []
    with progress_bar(starts + finalists, "Searching for modes", progress) as bar:
        for start in range(starts):
            spread = random.uniform(0.3, 2) if start else 0.0
            modes.append(surface.climb(_random_start(problem, random, spread), _FIRST_MOVES))
            bar.update(1)
        modes.sort(key=lambda mode: -mode.height)
        # Long ridges take many moves, which only the most promising searches deserve.
        for rank in range(finalists):
            if not modes[rank].converged:
                modes[rank] = surface.climb(modes[rank].theta)
            bar.update(1)
    modes.sort(key=lambda mode: -mode.height)
    if not np.isfinite(modes[0].height):
        raise EngineError("No search found rates under which the data are possible. Add starts.")
    return modes


def sufficient_steps(problem: Problem, theta: np.ndarray) -> int:
    """The fewest solver steps, doubling from the problem's, that are accurate at `theta`."""
    exact, steps = log_likelihood(theta, problem._replace(steps=_MOST_STEPS)), problem.steps
    while steps < _MOST_STEPS:
        if abs(log_likelihood(theta, problem._replace(steps=steps)) - exact) < WANTED_ERROR:
            break
        steps *= 2
    return steps


def _random_start(problem: Problem, random: np.random.Generator, spread: float) -> np.ndarray:
    """A `theta` scattered around the crude rates that the pooled counts suggest."""
    size = len(problem.initial)
    pooled = problem.transitions.sum(axis=0) + 0.5
    rates = pooled / pooled.sum(axis=0) / problem.spans.mean()
    if problem.density_dependent:
        rates[:-1] /= (pooled.sum(axis=1) / pooled.sum())[:-1, None]
    # Surveys miss fast turnover, so let each state be quicker in both directions at once.
    speed = spread * random.exponential(0.5, size)
    log_rates = np.log(rates) + np.maximum.outer(speed, speed)
    log_rates += spread * random.normal(0, 0.7, (size, size))
    log_initial = np.log(problem.initial + 0.5)
    # A state unseen at first may have been far rarer than one point in the sample.
    log_initial -= (problem.initial == 0) * spread * random.exponential(2, size)
    return np.concatenate([off_diagonal(log_rates), log_initial[:-1] - log_initial[-1]])


class Surface:
    """A log likelihood or log posterior as a sum of squares.

    The priors enter as more counts: Dirichlet concentrations add to the initial counts, and a
    gamma prior on a log rate is a Poisson count of `shape` with mean `prior_rate * rate`.
    """

    def __init__(self, problem: Problem, posterior: bool) -> None:
        self.problem, self.posterior = problem, posterior
        self.rates = len(problem.prior_shape)
        initial, counts = problem.initial + posterior * problem.prior_initial, problem.transitions
        at_risk = np.broadcast_to(counts.sum(axis=1, keepdims=True), counts.shape)
        self.totals = np.append(np.full(len(initial), initial.sum()), at_risk)
        self.counts = np.concatenate([initial, counts.ravel(), posterior * problem.prior_shape])

    def climb(self, theta: np.ndarray, most_moves: int = _FINAL_MOVES) -> Mode:
        """The local maximum uphill of `theta`."""
        upper = np.full(len(theta), _LARGEST_LOG_RATIO)
        lower = -upper
        lower[: self.rates], upper[: self.rates] = 0.0, np.log1p(LARGEST_RATE / _SMALL_RATE)
        start = theta.copy()
        start[: self.rates] = np.log1p(np.exp(theta[: self.rates]) / _SMALL_RATE)
        found = least_squares(
            lambda at: self._residuals(self._theta(at[None]))[0],
            np.clip(start, lower + 1e-10, upper - 1e-10),
            jac=lambda at: self._slopes(self._theta(_nudged(at))),
            bounds=(lower, upper),
            ftol=1e-7,
            max_nfev=most_moves,
        )
        best = self._theta(found.x)
        prior = log_prior(best, self.problem) if self.posterior else 0.0
        return Mode(best, log_likelihood(best, self.problem) + prior, bool(found.success))

    def precision(self, theta: np.ndarray) -> np.ndarray:
        """Roughly the inverse of the posterior covariance near a mode."""
        slopes = self._slopes(_nudged(theta))
        # Squared slopes miss the curvature of a log rate pressed against zero, which is about 1.
        return slopes.T @ slopes + np.eye(len(theta))

    def _theta(self, searched: np.ndarray) -> np.ndarray:
        theta = searched.copy()
        rates = _SMALL_RATE * np.expm1(searched[..., : self.rates])
        theta[..., : self.rates] = np.log(rates + 1e-300)
        return theta

    def _slopes(self, thetas: np.ndarray) -> np.ndarray:
        values = self._residuals(thetas)
        return (values[1:] - values[0]).T / _DIFFERENCE

    def _residuals(self, thetas: np.ndarray) -> np.ndarray:
        solved = [probabilities(theta, self.problem) for theta in thetas]
        chances = np.array([np.concatenate([x0, p.ravel()]) for x0, p in solved])
        prior = self.posterior * self.problem.prior_rate * np.exp(thetas[:, : self.rates])
        # Where the solver gives up, the NaN becomes a zero: every count is impossible.
        expected = np.fmax(np.hstack([self.totals * chances, prior]), 1e-290)
        excess = expected - self.counts
        ratio = expected / np.where(self.counts > 0, self.counts, 1)
        return np.sign(excess) * np.sqrt(2 * np.maximum(excess - self.counts * np.log(ratio), 0))


def _nudged(point: np.ndarray) -> np.ndarray:
    return np.vstack([point, point + _DIFFERENCE * np.eye(len(point))])
