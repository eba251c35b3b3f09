"""The compiled forward model: a reef grows upward, one time step after another.

The parameter vector is epsilon, alpha_m, alpha_s, then four flow thresholds for each assemblage,
then four sediment thresholds for each. docs/reef-cores.md lists the rules of a step.
"""

import math
from typing import NamedTuple

import numpy as np

from reefstan._util.jit import jit
from reefstan.cores.populations import WORK_ROWS, Floats, compete, logistic

# Less water than this is rounding error, and must not leave a layer behind.
DRY = 1e-12
RATES = 3


class Forcing(NamedTuple):
    """The part of a set-up that inference never changes, in metres and years."""

    sea_rise: Floats  # since the step before
    production: Floats
    depth_thresholds: Floats  # four for each assemblage, end to end
    initial_water_depth: float
    step_years: float
    steps_per_layer: int
    saturation: float
    ceiling: float
    colonisation: float
    flow_curve: tuple[float, float, float, float]  # a, b, c, greatest depth
    sediment_curve: tuple[float, float, float]  # s0, s1, greatest depth


@jit
def tolerance(value: float, thresholds: Floats, at: int, largest: float) -> float:
    """The trapezoid on thresholds[at : at + 4]. `largest` tops all assemblages' thresholds."""
    x1, x2, x3, x4 = thresholds[at], thresholds[at + 1], thresholds[at + 2], thresholds[at + 3]
    if value > largest:
        return 1.0 if x3 == x4 else 0.0
    if value < x1 or value > x4:
        return 0.0
    if value < x2:
        return (value - x1) / (x2 - x1)
    return 1.0 if value <= x3 else (x4 - value) / (x4 - x3)


@jit
def flow_at(water: float, curve: tuple[float, float, float, float]) -> float:
    """Flow speed under this depth of water."""
    return curve[0] * math.exp(-curve[1] * water) + curve[2] if water <= curve[3] else 0.0


@jit
def sediment_at(water: float, curve: tuple[float, float, float]) -> float:
    """Sediment input under this depth of water."""
    return max(curve[0] + curve[1] * water, 0.0) if water <= curve[2] else 0.0


@jit
def _largest(thresholds: Floats, at: int, count: int) -> float:
    largest = thresholds[at + 3]
    for k in range(1, count):
        largest = max(largest, thresholds[at + 4 * k + 3])
    return largest


@jit
def grow(parameters: Floats, forcing: Forcing, enough: float, history: Floats) -> Floats:
    """Thickness by layer and material, sediment last.

    Growth stops after the layer that takes the reef past `enough` metres. If `history` has a row
    for each step, it receives the populations and then the water depth after that step.
    """
    count, steps, years = forcing.production.size, forcing.sea_rise.size, forcing.step_years
    thickness = np.zeros((steps // forcing.steps_per_layer, count + 1))
    work = np.zeros((WORK_ROWS + 4, count))
    population, fitness, rate, carbonate = work[-1], work[-2], work[-3], work[-4]
    depths, production = forcing.depth_thresholds, forcing.production
    flows, sediments = RATES, RATES + 4 * count
    top_depth, top_flow = _largest(depths, 0, count), _largest(parameters, flows, count)
    top_sediment = _largest(parameters, sediments, count)
    alpha = (parameters[1], parameters[2])

    water, built = forcing.initial_water_depth, 0.0
    for step in range(steps):
        layer, within = divmod(step, forcing.steps_per_layer)
        if within == 0 and built > enough:
            break
        water += forcing.sea_rise[step]
        if water <= DRY:
            for k in range(count):
                population[k] = 0.0
        else:
            flow = flow_at(water, forcing.flow_curve)
            sediment = sediment_at(water, forcing.sediment_curve)
            for k in range(count):
                suits = tolerance(water, depths, 4 * k, top_depth)
                if suits > 0.0:
                    suits = min(
                        suits,
                        tolerance(flow, parameters, flows + 4 * k, top_flow),
                        tolerance(sediment, parameters, sediments + 4 * k, top_sediment),
                    )
                fitness[k] = suits
                rate[k] = parameters[0] * fitness[k]
            _advance(population, rate, alpha, years, work)

            total = 0.0
            for k in range(count):
                size = min(population[k], forcing.ceiling) if rate[k] > 0.0 else 0.0
                population[k] = 1.0 if size == 0.0 and fitness[k] >= forcing.colonisation else size
                carbonate[k] = production[k] * years * min(population[k] / forcing.saturation, 1.0)
                total += carbonate[k]
            settled = min(sediment * years, water)
            added = min(settled + total, water)
            squeeze = (water - settled) / total if settled + total > water else 1.0
            for k in range(count):
                thickness[layer, k] += squeeze * carbonate[k]
            thickness[layer, count] += settled
            water, built = water - added, built + added
        if step < history.shape[0]:
            for k in range(count):
                history[step, k] = population[k]
            history[step, count] = water
    return thickness


@jit
def _advance(
    population: Floats, rate: Floats, alpha: tuple[float, float], years: float, work: Floats
) -> None:
    """Advance each unbroken run of living assemblages; runs do not interact."""
    first = 0
    for end in range(population.size + 1):
        if end < population.size and population[end] > 0.0:
            continue
        if end - first == 1:
            population[first] = logistic(population[first], rate[first], alpha[0], years)
        elif end - first > 1:
            compete(population, rate, first, end, alpha, years, work)
        first = end + 1


@jit
def tolerance_curves(thresholds: Floats, values: Floats) -> Floats:
    """Tolerance by draw, assemblage and value, from rows of four thresholds per assemblage."""
    count = thresholds.shape[1] // 4
    curves = np.empty((thresholds.shape[0], count, values.size))
    for draw in range(thresholds.shape[0]):
        row = thresholds[draw]
        largest = _largest(row, 0, count)
        for k in range(count):
            for i in range(values.size):
                curves[draw, k, i] = tolerance(values[i], row, 4 * k, largest)
    return curves
