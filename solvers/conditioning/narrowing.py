"""Make a region's chords tighter: narrow the ranges that a wanted plan can reach, or split the region."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import CERTAIN_FAILURE, LEAST_SPAN

from ..reduction.dominance import undominated
from .least_totals import least_totals
from .plant import Plant, overall_risk
from .regions import Region, Relaxation

_NEGLIGIBLE = 0.02  # of the error; the scenarios that make up no more together keep their ranges
_VALUES_AT_ONCE = 1 << 17  # of objectives times patterns: the work between two looks at the clock
_LEAST_RANGES = 8  # are narrowed however many patterns there are
_SPLIT_ROWS = 5  # the latest splits also bind the other scenarios; each makes every step dearer


class Errors(NamedTuple):
    """How far the relaxation may understate a plan, in the units of the goal's row."""

    chords: np.ndarray  # [levels, K]
    weights: np.ndarray  # [K] from not knowing the supplies' pattern
    is_unpriced: bool  # the best priced plan misses a floor that has no price, so units mean nothing

    @property
    def total(self) -> float:
        return float(self.chords.sum() + self.weights.sum())


def errors_of(plant: Plant, relaxation: Relaxation) -> Errors:
    """A chord of slope s over exp(-x), from x = 0, is highest above it by 1 - s + s log s."""
    region, spans, priced = relaxation.region, relaxation.spans, relaxation.priced
    weights, levels = plant.weights[:, region.supplies], len(spans)
    picked, stakes = weights[:, priced.pick[0]], priced.prices[:levels]
    risks = relaxation.risks[..., priced.pick[1:] - len(region.supplies)].sum(axis=-1)
    risks = np.maximum(risks, plant.least_risks)
    is_missed = overall_risk(risks[..., None], picked[:, None])[:, 0] > plant.task.rooms()[:levels]
    is_unpriced = is_missed & (stakes == 0)
    stakes = (is_unpriced if is_unpriced.any() else stakes)[:, None]
    slopes = -np.expm1(-spans) / spans
    heights = np.where(
        spans < 1e-3, spans**2 / 8, 1 - slopes + slopes * np.log(np.maximum(slopes, LEAST_SPAN))
    )
    scales = (
        stakes * np.exp(relaxation.chord.base[:, None] - region.lowest) * (region.lowest < CERTAIN_FAILURE)
    )
    unknown = (weights.max(axis=1) - weights.min(axis=1)) / 2 * (scales * -np.expm1(-spans)).sum(axis=0) / 2
    return Errors(stakes * relaxation.shares * heights, unknown, bool(is_unpriced.any()))


def narrowed(plant: Plant, relaxation: Relaxation, errors: Errors) -> Region:
    """Each range that matters, cut to the least and the most risk that the knapsack's rows allow."""
    region, knapsack = relaxation.region, relaxation.knapsack
    risks = relaxation.risks.reshape(-1, len(region.patterns))
    lowest, highest = region.lowest.flatten(), region.highest.flatten()
    sizes = (errors.chords + errors.weights * (region.lowest < CERTAIN_FAILURE)).ravel()
    order = np.argsort(sizes)
    chosen = order[np.cumsum(sizes[order]) > _NEGLIGIBLE * sizes.sum()]
    chosen = chosen[-max(_LEAST_RANGES, _VALUES_AT_ONCE // (2 * risks.shape[1])) :]

    # A row that may be exceeded at a price joins the goal's row at today's price.
    rows, rooms = knapsack.rows.copy(), knapsack.hard_rooms
    paid = np.where(np.isfinite(knapsack.caps), relaxation.priced.prices, 0.0)
    rows[knapsack.goal] += paid @ knapsack.rows
    rooms[knapsack.goal] = knapsack.goal_room + paid @ knapsack.priced_rooms
    rows, rooms = rows[np.isfinite(rooms)], rooms[np.isfinite(rooms)]
    count = len(region.supplies)
    supplies = undominated(rows[:, :count])
    rows = np.hstack([rows[:, supplies], rows[:, count:]])
    starts = np.r_[0, knapsack.starts[1:] - count + len(supplies)]

    split = np.array([k for k in region.split_on[-_SPLIT_ROWS:] if highest[k] < CERTAIN_FAILURE], int)
    upper = chosen[highest[chosen] < CERTAIN_FAILURE]
    own = np.pad(
        np.vstack([risks[chosen], -risks[upper], risks[split], -risks[split]]), ((0, 0), (len(supplies), 0))
    )
    objectives, ranges = np.split(own, [len(chosen) + len(upper)])
    least = least_totals(
        objectives, np.vstack([rows, ranges]), starts, np.r_[rooms, highest[split], -lowest[split]]
    )
    lowest[chosen] = np.maximum(lowest[chosen], least[: len(chosen)])
    highest[upper] = np.minimum(highest[upper], -least[len(chosen) :])
    return region._replace(
        lowest=lowest.reshape(region.lowest.shape), highest=highest.reshape(region.lowest.shape)
    )


def split(plant: Plant, relaxation: Relaxation, errors: Errors) -> list[Region]:
    """Two regions that cover this one, divided where the error is largest."""
    region = relaxation.region
    by_state = errors.chords.reshape(-1, plant.points)
    state = int(by_state.sum(axis=1).argmax())
    if len(region.supplies) > 1 and errors.weights.sum() >= by_state[state].sum():
        return split_supplies(plant, region)
    flat = state * plant.points + int(by_state[state].argmax())
    place = np.unravel_index(flat, region.lowest.shape)
    is_fatal = relaxation.risks >= CERTAIN_FAILURE
    if is_fatal[place].any():
        # No chord follows the jump to certain failure. So either no pattern is fatal, or all is lost here
        # and wherever else those patterns are fatal.
        is_lost = is_fatal[..., is_fatal[place]].all(axis=-1)
        lowest = np.where(is_lost, np.maximum(region.lowest, CERTAIN_FAILURE), region.lowest)
        spared = region.patterns[~is_fatal[place]]
        children = [region._replace(lowest=lowest)]
        if len(plant.starts(spared)) == len(plant.stages):
            children.append(region._replace(patterns=spared))
        return children
    # A chord's error goes with the square of the range of exp(-Z / 2), so that range is halved.
    middle = region.lowest[place] - 2 * np.log1p(np.expm1(-relaxation.spans[place] / 2) / 2)
    lowest, highest = region.lowest.copy(), region.highest.copy()
    lowest[place] = highest[place] = middle
    region = region._replace(split_on=(*(k for k in region.split_on if k != flat), flat))
    return [region._replace(highest=highest), region._replace(lowest=lowest)]


def split_supplies(plant: Plant, region: Region) -> list[Region]:
    """By the patterns of the supply that moves the weights most: the better ones, and the worse."""
    weights = plant.weights[:, region.supplies]
    merit = np.exp(-np.minimum(region.highest, CERTAIN_FAILURE)).sum(axis=0) @ weights
    widest, better = -1.0, np.zeros(0, bool)
    for own in plant.supply_patterns[:, region.supplies]:
        patterns, pattern_of = np.unique(own, return_inverse=True)
        if len(patterns) > 1:
            means = np.array([weights[:, pattern_of == p].mean(axis=1) for p in range(len(patterns))])
            if (width := float(np.ptp(means, axis=0).sum())) > widest:
                order = np.argsort(np.bincount(pattern_of, merit) / np.bincount(pattern_of))
                cut = int(np.abs(np.diff(means[order], axis=0)).sum(axis=1).argmax())
                widest, better = width, np.isin(pattern_of, order[cut + 1 :])
    return [region._replace(supplies=region.supplies[side]) for side in (better, ~better)]
