"""What the filter says about the years already surveyed."""

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from reefstan.cover.disturbance.dynamics import run_forward
from reefstan.cover.disturbance.filtering import Visits, initial_state, run_filter
from reefstan.cover.disturbance.parameters import Parameters
from reefstan.cover.disturbance.record import Record
from reefstan.cover.levels import PADDING, cover_of, level_of


def survey_log_likelihood(record: Record, p: Parameters) -> np.ndarray:
    """Draws x years x sites: each survey given earlier visits and its own visit's other sites.

    It is a density of cover, or a probability at 0% and 100%. First surveys, on which the model
    conditions, get NaN.
    """
    log_likelihood = np.full((len(p), *record.cover.shape), np.nan, dtype=np.float32)
    for visits in run_filter(record, p, initial_state(record, p)):
        scored = (record.surveyed & ~record.is_new)[visits.year, visits.sites]
        sites = visits.sites[scored]
        cover = record.cover[visits.year, sites]
        log_likelihood[:, visits.year, sites] = _given_other_sites(visits, scored, cover)
    return log_likelihood


def _given_other_sites(visits: Visits, scored: np.ndarray, cover: np.ndarray) -> np.ndarray:
    surprise, sd = visits.lone_surprise[..., scored], np.sqrt(visits.lone_variance[..., scored])
    log_normal = -0.5 * (surprise / sd) ** 2 - np.log(np.sqrt(2 * np.pi) * sd)
    # Dividing out the site's own evidence leaves each case's probability given the others.
    log_weight = visits.log_probability[..., visits.of_site[scored]] - log_normal
    log_weight -= np.logaddexp.reduce(log_weight, axis=0)
    log_terms = log_normal + np.log(1 / (cover + PADDING) + 1 / (1 + PADDING - cover))
    end = (cover == 0) | (cover == 1)
    to_end = surprise[..., end] - (visits.seen[:, scored] - level_of(cover))[:, end]
    log_terms[..., end] = log_ndtr((1 - 2 * cover[end]) * to_end / sd[..., end])
    return np.asarray(np.logaddexp.reduce(log_weight + log_terms, axis=0))


def replicate(record: Record, p: Parameters, rng: np.random.Generator) -> np.ndarray:
    """Draws x years x sites: whole new records, each grown from the real first surveys."""
    cover = np.empty((len(p), *record.cover.shape), dtype=np.float32)
    paths = run_forward(record, p, initial_state(record, p), None, rng)
    for year, level in paths:
        new = record.is_new[year]
        error = rng.normal(0, p.survey_sd(np.where(new, record.level[year], level)))
        level[:, new] = record.level[year, new] - error[:, new]
        cover[:, year] = np.where(new, record.cover[year], cover_of(level + error))
    return cover


def disturbance_table(record: Record, p: Parameters) -> pd.DataFrame:
    """One row for each year of each reef between its first visit and its last."""
    tables = []
    rates = np.stack([p.rate_in(record, year) for year in range(len(record.years))], axis=1)
    for visits in run_filter(record, p, initial_state(record, p)):
        quiet, _, severe = np.exp(visits.log_probability)
        for at, (reef, gap) in enumerate(zip(visits.reefs, visits.gap, strict=True)):
            span = slice(visits.year - gap + 1, visits.year + 1)
            rate = rates[:, span, reef]
            runs_on = -np.expm1(-p.aftermath * rate.mean(axis=1, keepdims=True)) * (gap > 1)
            share = rate / rate.sum(axis=1, keepdims=True)
            hit_if_any = share + (1 - share) * runs_on / max(gap - 1, 1)
            hit = 1 - quiet[:, at, None]
            columns = {
                "reef": reef,
                "year": record.years[span],
                "probability": (hit * hit_if_any).mean(axis=0),
                "severe": (severe[:, at, None] * share).mean(axis=0),
                "previous_survey": record.years[visits.year - gap],
                "next_survey": record.years[visits.year],
                "between_surveys": hit.mean(),
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables).sort_values(["reef", "year"], ignore_index=True)
