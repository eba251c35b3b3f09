"""Which fits can be ranked against each other, and by which scores."""

from collections.abc import Mapping

import numpy as np

from reefstan.cover.base import CoverFit
from reefstan.errors import DataError
from reefstan.results.loo import Loo

_KEYS = ["reef", "site", "year"]


def check_same_surveys(fits: Mapping[str, CoverFit]) -> None:
    (first_name, first), *others = fits.items()
    for name, fit in others:
        both = first.surveys.frame.merge(fit.surveys.frame, on=_KEYS, how="outer")
        differ = both[~np.isclose(both["cover_x"], both["cover_y"], rtol=0, atol=1e-9)]
        if len(differ):
            reef, site, year = differ[_KEYS].iloc[0]
            raise DataError(
                f"{first_name!r} and {name!r} were fitted to different observations "
                f"({len(first.surveys)} and {len(fit.surveys)} surveys; {len(differ)} differ, the "
                f"first at reef {reef!r}, site {site!r}, {year}). ELPD only compares predictions "
                f"of the same observations: fit both models to the same selection."
            )


def scores_of(
    fits: Mapping[str, CoverFit], given: Mapping[str, Loo]
) -> tuple[dict[str, Loo], dict[str, str]]:
    """The scores that can be compared, taken from `given` if there, and why the rest cannot."""
    for name, loo in given.items():
        if name not in fits or not _belongs(loo, fits[name]):
            raise DataError(
                f"loo[{name!r}] does not belong to a fit of that name. Give each fit the result "
                f"of its own refit_loo."
            )
    reasons = {name: fit.loo_caveat for name, fit in fits.items() if fit.loo_caveat}
    scores = {name: given.get(name) or f.loo() for name, f in fits.items() if name not in reasons}
    for name, loo in scores.items():
        if not np.isfinite(loo.elpd):
            reasons[name] = f"{loo}."
    usable = [name for name in scores if name not in reasons]
    # Scores of every survey's cover are the standard, if any fit has them.
    usable.sort(key=lambda name: (fits[name].loo_scale != "cover", -len(scores[name].pointwise)))
    for name in usable[1:]:
        first = usable[0]
        labels, standard = (scores[n].pointwise.filter(_KEYS) for n in (name, first))
        if fits[name].loo_scale != fits[first].loo_scale:
            reasons[name] = (
                f"It scores {fits[name].loo_scale}, where “{first}” scores "
                f"{fits[first].loo_scale}. Compare them with reefstan.backtest."
            )
        elif not np.array_equal(labels, standard):
            reasons[name] = (
                f"It does not score the same surveys as “{first}” ({len(labels)} against "
                f"{len(standard)}). Compare them with reefstan.backtest."
            )
    return {name: loo for name, loo in scores.items() if name not in reasons}, reasons


def _belongs(loo: Loo, fit: CoverFit) -> bool:
    """Refits keep the estimates that they replace, which only their own fit reproduces."""
    if not isinstance(loo, Loo):
        return False
    own, before = fit.loo().pointwise["elpd"], loo.pointwise.get("psis_elpd", loo.pointwise["elpd"])
    return len(own) == len(before) and np.allclose(own, before, equal_nan=True)
