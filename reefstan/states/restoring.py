"""A saved file's contents as a fit again."""

from reefstan._util.inference_data import build
from reefstan.engines import Sampling
from reefstan.results.storage import Stored
from reefstan.states.counts import as_counts, as_initial, as_state_cover
from reefstan.states.covariates import CovariateFit
from reefstan.states.design import CovariatePriors, Design, Term
from reefstan.states.fitting import StatesFit
from reefstan.states.saving import unpack


def restore(stored: Stored) -> StatesFit | CovariateFit:
    """Rebuild a fit of this family. `reefstan.load` calls this."""
    stored.check_kind("dirichlet", "covariates")
    return _plain(stored) if stored.kind == "dirichlet" else _with_covariates(stored)


def _plain(stored: Stored) -> StatesFit:
    meta, posterior = stored.meta, stored.groups["posterior"]
    states, initial, cover = meta["states"], meta["initial_counts"], meta["state_cover"]
    return StatesFit(
        states=tuple(states),
        matrices=posterior["transition"].to_numpy()[0],
        initial_shares=posterior["initial_share"].to_numpy()[0],
        initial_counts=None if initial is None else as_initial(initial, states),
        state_cover=None if cover is None else as_state_cover(cover, states),
        counts=as_counts(meta["counts"], states=states),
        transitions=unpack(stored) if meta["transitions"] else None,
        notes=tuple(meta["notes"]),
        versions=stored.versions,
        **{name: meta[name] for name in ("initial_year", "prior", "seed", "simulated")},
    )


def _with_covariates(stored: Stored) -> CovariateFit:
    meta, design = stored.meta, stored.meta["design"]
    terms = tuple(Term(**term) for term in design["terms"])
    names = ("posterior", "sample_stats", "log_likelihood")
    return CovariateFit(
        idata=build({name: stored.groups[name] for name in names}),
        transitions=unpack(stored),
        design=Design(terms, design["region"], tuple(design["regions"]), design["offset"]),
        priors=CovariatePriors(**meta["priors"]),
        sampling=Sampling(**meta["sampling"]),
        notes=tuple(meta["notes"]),
        versions=stored.versions,
    )
