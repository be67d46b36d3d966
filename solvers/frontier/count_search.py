"""Dynamic programming over stages, with the size of each repeat-saving group so far in the state."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, FORMULA_MARGIN

from ..bounds.group_chains import Chains
from ..bounds.group_fees import Rows, Tariff
from ..reduction.dominance import rounded, undominated_among_alike
from ..search import Search

_PAIRS_AT_ONCE = 1 << 16  # stays in cache, and is the work between two looks at the clock
_FAN_STEPS = (0.01, 0.04, 0.12, 0.3, 0.8)  # in the prices' units
_PAIRED_ROWS = 3  # only these also move two at a time, since pairs grow as the square
_WAITING_WIDTHS = 4  # so many new states are gathered before they are thinned, which costs a sort
_FEW_STATES = 100  # fewer are carried along faster than they are compared


class States(NamedTuple):
    """Partial plans. A group is charged once its last stage is past, and its count is then 0 again."""

    features: np.ndarray  # [B, features]
    counts: np.ndarray  # [B, G]
    bounds: np.ndarray  # [B, 2] on the goal's row: at the tariff itself, and the best of the fan
    source: np.ndarray  # [B, 2] the state before, and the pattern

    def take(self, index: np.ndarray) -> "States":
        return States(*(x.take(index, axis=0) for x in self))


class Found(NamedTuple):
    bounds: np.ndarray  # [B] of the whole plans that survived
    picks: np.ndarray  # [S, B] their patterns
    unseen: float  # a bound on the goal's row in any plan that the width or the clock cut off


class CountSearch:
    """A state is dropped if some prices of a fan bound it above the target, if one of its rows must pass its
    room, or if another state with the same counts is as good in every feature.
    """

    def __init__(self, chains: Chains, rows: Rows, tariff: Tariff, search: Search) -> None:
        self._chains, self._search = chains, search
        fan, hard = _price_fan(rows, tariff), rows.limited[np.isinf(rows.caps[rows.limited])]
        tests = np.vstack([fan, np.eye(len(rows.rooms))[hard]])
        self._fan, self._weights = len(fan), tests @ rows.weights
        self._fees = tariff.fees_for(chains, self._weights)
        self._ahead = chains.ahead(self._weights, self._fees)
        self._charged = rows._replace(rooms=rows.rooms + BOUND_MARGIN * np.abs(rows.rooms)).charged(tests)
        least = self._ahead.least - self._charged
        self.bound = math.inf if (least[self._fan :] > 0).any() else float(least[: self._fan].max())
        self._first = float(least[0])

    def possible(self, target: float) -> np.ndarray:
        """[P] false for the patterns that no plan within the rooms and the target has."""
        spare = np.r_[np.full(self._fan, target), np.zeros(len(self._weights) - self._fan)]
        spare += self._charged - self._ahead.least
        return np.asarray((self._ahead.reduced_costs * (1 - FORMULA_MARGIN) <= spare[:, None]).all(axis=0))

    def run(self, target: float, width: int) -> Found:
        """Every undominated plan whose goal's row may be within the target, if `width` states are enough."""
        chains, unseen, trail = self._chains, math.inf, []
        nothing = np.zeros(0), np.zeros((len(chains.order), 0), np.intp)
        states = States(
            np.zeros((1, len(chains.features))),
            np.zeros((1, chains.curves.shape[1]), np.min_scalar_type(chains.curves.shape[2])),
            np.array([[self._first, self.bound]]),
            np.zeros((1, 2), np.int32),
        )
        for step, stage in enumerate(chains.order):
            patterns, found, limit = np.flatnonzero(chains.stage == stage), [], target
            for start in range(0, len(states.bounds), size := max(1, _PAIRS_AT_ONCE // len(patterns))):
                if self._search.should_stop():
                    return Found(*nothing, min(unseen, float(states.bounds[:, 1].min())))
                parents = np.arange(start, min(start + size, len(states.bounds)))
                found.append(self._children(states, parents, step, patterns, limit))
                if sum(len(part.bounds) for part in found) > _WAITING_WIDTHS * width:
                    best, dropped = _best_few(self._undominated(found), width)
                    # The beam is full of better states than any that lie beyond what it has dropped.
                    found, unseen, limit = [best], min(unseen, dropped), min(limit, dropped)
            states, dropped = _best_few(self._undominated(found), width)
            unseen = min(unseen, dropped)
            if not len(states.bounds):
                return Found(*nothing, unseen)
            trail.append(states.source)
        picks, last = np.empty((len(trail), len(states.bounds)), np.intp), np.arange(len(states.bounds))
        for stage, source in zip(chains.order[::-1], reversed(trail), strict=True):
            last, patterns = source[last].T
            picks[stage] = chains.pattern[patterns]
        return Found(states.bounds[:, 1], picks, unseen)

    def _children(
        self, states: States, parents: np.ndarray, step: int, patterns: np.ndarray, target: float
    ) -> States:
        """The tariff's own bound rises by reduced costs, so it is found for all pairs by one product."""
        from scipy.sparse import csr_array

        chains, ahead = self._chains, self._ahead
        before, after = chains.links[step : step + 2]
        groups = np.flatnonzero(after > before)
        members = np.zeros((len(patterns), len(after)), states.counts.dtype)
        for _, group, added in chains.meanings[:, chains.slots[:, patterns]].swapaxes(0, 1):
            members[np.arange(len(patterns)), group] += added.astype(members.dtype)
        is_taken = members[:, groups, None] == np.arange(len(chains.following))
        place, added = np.nonzero(is_taken.any(axis=0))
        group, counts = groups[place], states.counts[parents]
        rises = (
            ahead.groups[0, after[group], group, chains.following[added, counts[:, group]]]
            - ahead.groups[0, before[group], group, counts[:, group]]
            - self._fees[0, chains.arcs[before[group], added, group]]
        )
        first = (
            rises @ is_taken[:, place, added].T
            + ahead.reduced_costs[0, patterns]
            + states.bounds[parents, :1]
        )
        parent, choice = np.nonzero(first <= target + FORMULA_MARGIN * abs(target))

        counts, sizes = counts[parent] + members[choice], chains.curves.shape[2]
        features = states.features[parents[parent]] + chains.features.T[patterns[choice]]
        for closed in groups[after[groups] == chains.links[-1, groups]]:
            features += chains.curves[:, closed].T[counts[:, closed]]
            counts[:, closed] = 0
        still_open = np.flatnonzero(after < chains.links[-1])
        table = ahead.groups[:, after[still_open], still_open].reshape(len(self._weights), -1).T
        columns = (counts[:, still_open] + np.arange(len(still_open)) * sizes).ravel()
        starts = np.arange(len(counts) + 1) * len(still_open)
        totals = csr_array((np.ones(len(columns)), columns, starts), (len(counts), len(table))) @ table
        totals += features @ (self._weights.T * (1 - FORMULA_MARGIN)) + (
            ahead.stages[:, step + 1] - self._charged
        )
        bounds = np.c_[totals[:, 0], totals[:, : self._fan].max(axis=1)]
        good = np.flatnonzero((bounds[:, 1] <= target) & (totals[:, self._fan :] <= 0).all(axis=1))
        source = np.c_[parents[parent], patterns[choice]].astype(np.int32)
        return States(features, counts, bounds, source).take(good)

    def _undominated(self, parts: list[States]) -> States:
        states = States(*map(np.concatenate, zip(*parts, strict=True)))
        if len(states.bounds) <= _FEW_STATES or not self._search.allows_dominance:
            return states
        as_bytes = states.counts.view(np.dtype((np.void, states.counts[0].nbytes))).ravel()
        _, kind, alike = np.unique(as_bytes, return_inverse=True, return_counts=True)
        rivals = np.flatnonzero(alike[kind] > 1)
        if not len(rivals):
            return states
        use, risks = np.split(states.features[rivals].T, [self._chains.resources])
        keys = np.vstack([use, rounded(risks)])
        best = rivals[undominated_among_alike(keys, kind[None, rivals], self._search.deadline)]
        return states.take(np.r_[np.flatnonzero(alike[kind] == 1), best])


def _best_few(states: States, count: int) -> tuple[States, float]:
    """The states with the least bounds, and the least bound of the others."""
    if len(states.bounds) <= count:
        return states, math.inf
    order = np.argpartition(states.bounds[:, 1], count)
    return states.take(order[:count]), float(states.bounds[order[count], 1])


def _price_fan(rows: Rows, tariff: Tariff) -> np.ndarray:
    """[prices, rows] the tariff's first. A state that over- or underspends is bounded better by others."""
    axes = np.eye(len(rows.rooms))[rows.limited]
    directions = [*axes, *(a + sign * b for a, b in combinations(axes[:_PAIRED_ROWS], 2) for sign in (1, -1))]
    steps = [sign * size * direction for size in _FAN_STEPS for sign in (1, -1) for direction in directions]
    unpriced = np.eye(len(rows.rooms))[rows.goal]
    in_full = np.where(np.isfinite(rows.caps), rows.caps, unpriced)
    fan = np.array(
        [tariff.prices, unpriced, in_full, *(tariff.prices + step * tariff.units for step in steps)]
    )
    return np.clip(fan, 0, rows.caps)
