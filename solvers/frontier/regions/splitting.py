"""Divide a region in two: at a jump to certain failure, by the supplies' patterns, or within a range."""

import numpy as np

from selmaint_jax.backend.tolerances import CERTAIN_FAILURE

from .errors import Errors
from .plant import Plant
from .region import Region, RegionBound

_JUMP_SHARE = 0.1  # of the error; splitting at every smaller jump multiplies the regions for little


def split(plant: Plant, relaxation: RegionBound, errors: Errors) -> list[Region]:
    """Regions that cover this one, divided where the error is largest."""
    region, (error, place) = relaxation.region, _worst(plant, errors.chords)
    if len(region.supplies) > 1 and errors.weights.sum() >= error:
        return split_supplies(plant, region)
    if (relaxation.risks[place] >= CERTAIN_FAILURE).any():
        return _split_at_jump(plant, relaxation, place)
    # A chord's error goes with the square of the range of exp(-Z / 2), so that range is halved.
    middle = region.lowest[place] - 2 * np.log1p(np.expm1(-region.spans[place] / 2) / 2)
    lowest, highest = region.lowest.copy(), region.highest.copy()
    lowest[place] = highest[place] = middle
    flat = int(np.ravel_multi_index(place, lowest.shape))
    region = region._replace(split_on=(*(k for k in region.split_on if k != flat), flat))
    return [region._replace(highest=highest), region._replace(lowest=lowest)]


def split_at_large_jump(plant: Plant, relaxation: RegionBound, errors: Errors) -> list[Region]:
    """Empty if there is none. Narrowing does little for a range that reaches certain failure."""
    error, place = _worst(plant, errors.chords * (relaxation.risks >= CERTAIN_FAILURE).any(axis=-1))
    return _split_at_jump(plant, relaxation, place) if error > _JUMP_SHARE * errors.total else []


def _split_at_jump(plant: Plant, relaxation: RegionBound, place: tuple[int, int]) -> list[Region]:
    """Either no pattern is fatal in this scenario, or it is lost, with all in which those are fatal too."""
    region, is_fatal = relaxation.region, relaxation.risks >= CERTAIN_FAILURE
    is_lost = is_fatal[..., is_fatal[place]].all(axis=-1)
    lost = region._replace(
        lowest=np.where(is_lost, np.maximum(region.lowest, CERTAIN_FAILURE), region.lowest)
    )
    spared = region._replace(patterns=region.patterns[~is_fatal[place]])
    return [lost, spared] if len(plant.starts(spared.patterns)) == len(plant.stages) else [lost]


def _worst(plant: Plant, errors: np.ndarray) -> tuple[float, tuple[int, int]]:
    """The largest error of one state of the supplies, and the level and scenario that add most to it."""
    by_state = np.array([np.bincount(plant.state_of, own) for own in errors])
    level, state = divmod(int(by_state.argmax()), by_state.shape[1])
    scenario = int(np.where(plant.state_of == state, errors[level], -1.0).argmax())
    return float(by_state.max()), (level, scenario)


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
                last_worse = int(np.abs(np.diff(means[order], axis=0)).sum(axis=1).argmax())
                widest, better = width, np.isin(pattern_of, order[last_worse + 1 :])
    return [region._replace(supplies=region.supplies[side]) for side in (better, ~better)]
