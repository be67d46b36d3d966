"""Stages in series with repeat savings across them, exactly, and with no case for a group's size."""

import math
from dataclasses import replace

import numpy as np

from selmaint_jax.backend.blas import single_threaded_blas
from selmaint_jax.backend.tolerances import FORMULA_MARGIN, LEAST_SPAN, LOOSE_MARGIN
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving

from ..bounds.chords import Chord, highest_risks
from ..bounds.group_chains import Chains
from ..bounds.group_fees import Rows, Tariff, best_tariff
from ..bounds.risk_rows import RiskRows, row_weights
from ..reduction.cases import solve_by_cases
from ..reduction.linear_cases import Cases
from ..reduction.space import Effort, Space
from ..search import Search
from .count_search import CountSearch, Found
from .counted_ranges import wanted_range
from .offering import offer_in_order
from .series import solve_series

_WIDTHS = (64, 512, 4096, 16_384, 65_536, 262_144, 1_000_000)  # states
_FEW_CASES, _BRIEF_SECONDS = 30, 0.5  # about as long as it takes to load SciPy and find the fees
_TIME_SHARE = 0.5  # of what is left; groups of a hundred members need their sizes split into cases
_STATE_VALUES = 6_000_000  # about 50 MB for one step's states, of which five sets may wait
_TRAIL_ENTRIES = 50_000_000  # 400 MB to trace plans back by
_MOST_CHAIN_STATES = 500_000  # each is held for some forty prices
_SCENARIO_SCALES = (0.6, 0.8, 0.9, 1.0, 1.1, 1.25, 1.6)  # of the prices, around the scenario's own size
_TANGENT_PASSES = 2  # the second is taken at the first one's plan
_NARROWINGS = 2  # of the ranges of a total cost, for each tariff, which takes far longer to find
_WORTH_REPEATING = 0.6  # a step is taken again while the gap, or the patterns, shrink to this share


def solve_savings(search: Search, effort: Effort) -> None:
    """Does nothing unless repeat savings span stages. Cases settle a few groups sooner, so they go first."""
    if search.prepared.tables.account.rule(RepeatSaving) is None or not Cases(search).wide_groups():
        return
    with search.within(_TIME_SHARE * search.remaining):
        with search.within(_BRIEF_SECONDS):
            solve_by_cases(search, effort, solve_counted, _FEW_CASES)
        solve_by_cases(search, effort, solve_counted, counts_groups=True)


def solve_counted(space: Space) -> None:
    """For a space whose groups were left open. Ends with a proof, at the time limit, or at a size cap."""
    if not space.is_series:
        return
    if not any(counts.any() for patterns in space.variables for counts in patterns.tallies.values()):
        solve_series(space)
        return
    chains = Chains.of(space)
    if len(chains.arcs) * chains.curves[0].size <= _MOST_CHAIN_STATES:
        with single_threaded_blas():
            _Counted(space, chains).solve()


class _Counted:
    """The patterns that a wanted plan may still have, and the range of its risk in each scenario."""

    def __init__(self, space: Space, chains: Chains) -> None:
        self._space, self._task, self._search, self._chains = space, space.task, space.task.search, chains
        self._shape = (len(space.task.levels), len(space.task.leaves.weights))
        self._is_random = self._shape[0] > 0 and self._shape[1] > 1
        self._has_chord = self._is_random or self._task.goal.is_total_cost
        self._lowest, self._highest = np.zeros(self._shape), np.full(self._shape, np.inf)
        self._draw_chord()

    def solve(self) -> None:
        """Search ever wider. Between searches, a better plan rules out patterns and tightens the chord."""
        tariff, drawn_at = self._first_tariff(), None
        most_width = min(
            _STATE_VALUES // len(self._chains.features), _TRAIL_ENTRIES // len(self._chains.order)
        )
        for width in _WIDTHS:
            if self._has_chord and self._search.cutoff != drawn_at:
                tariff, drawn_at = self._tightened(tariff), self._search.cutoff
            if self._search.should_stop() or (counts := self._narrowed(tariff)) is None:
                return
            found = counts.run(self._target(), min(width, most_width))
            self._task.prove(min(self._judge(found), self._risk_rows.least_loss(found.unseen)))
            if found.unseen == math.inf or width >= most_width:
                return

    def _tariff(self, rows: Rows) -> Tariff:
        """The stages that it leaves in most doubt go first: what is left is then dear to change."""
        tariff = best_tariff(self._chains, rows, self._search)
        certainty = np.add.reduceat(tariff.chances**2, self._chains.starts)
        self._chains = replace(self._chains, order=np.argsort(certainty, kind="stable"))
        return tariff

    def _first_tariff(self) -> Tariff:
        """A chord is loose until there is a plan. Tangents overstate risk, and find one."""
        if not self._has_chord:
            return self._tariff(self._rows())
        point = self._lowest
        for _ in range(_TANGENT_PASSES):
            base, rises = Chord.over(point, point, self._task.leaves.weights, np)
            rooms = self._task.rooms()[: len(base)] - base + (rises * point).sum(axis=1)
            rows = self._rows_of(rises, rooms, self._task.failure_price * math.exp(-base[-1]))
            tariff = self._tariff(rows)
            point = self._risks(self._chains.features @ tariff.chances)
        found = CountSearch(self._chains, rows, tariff, self._search).run(math.inf, _WIDTHS[0])
        self._search.offer(self._space.plans(found.picks))
        return tariff

    def _tightened(self, tariff: Tariff) -> Tariff:
        """A smaller gap narrows the scenarios' ranges, which tightens the chord, which shrinks the gap."""
        before = math.inf
        while not self._search.should_stop():
            self._raise_lowest(tariff)
            self._draw_chord()
            if self._task.goal.is_total_cost and not self._narrow_ranges(tariff):
                self._task.prove(math.inf)
                break
            tariff = self._tariff(self._rows())
            if self._narrowed(tariff) is None:
                break
            if not (gap := self._search.cutoff - self._search.lower) < _WORTH_REPEATING * before:
                break
            before = gap
        return tariff

    def _narrow_ranges(self, tariff: Tariff) -> bool:
        """No limit need hold a total cost's risk in place, so the cutoff must. False if no plan is wanted."""
        for _ in range(_NARROWINGS):
            rows, ranges = self._rows(), np.stack([self._lowest[-1], self._highest[-1]])
            for scenario in range(self._shape[1]):
                if self._search.should_stop():
                    break
                found = wanted_range(self._chains, rows, self._risk_rows, tariff, scenario, ranges)
                if found is None:
                    return False
                self._lowest[-1, scenario], self._highest[-1, scenario] = found
            self._draw_chord()
        return True

    def _risks(self, features: np.ndarray) -> np.ndarray:
        return features[len(self._task.columns) :].reshape(*self._shape, *features.shape[1:])

    def _draw_chord(self) -> None:
        task, chains = self._task, self._chains
        risks = self._risks(chains.features)
        self._lowest = np.maximum(
            self._lowest, np.minimum.reduceat(risks, chains.starts, axis=-1).sum(axis=-1)
        )
        highest = np.minimum(
            highest_risks(self._lowest, task.leaves.scenarios, task.rooms()[: self._shape[0]], np),
            np.maximum.reduceat(risks, chains.starts, axis=-1).sum(axis=-1),
        )
        self._highest = np.minimum(self._highest, highest)
        chord = Chord.over(self._lowest, self._highest, task.leaves.weights, np)
        self._risk_rows = RiskRows.of(task, chord, self._lowest, self._highest)

    def _rows(self) -> Rows:
        chord = self._risk_rows.chord
        most_drop = chord.most_drop(self._task.rooms()[: self._shape[0]], np)
        return self._rows_of(chord.rises, self._risk_rows.rooms(most_drop), self._risk_rows.failure_rise)

    def _rows_of(self, rises: np.ndarray, risk_rooms: np.ndarray, failure_rise: float) -> Rows:
        task = self._task
        rooms = np.r_[risk_rooms, task.rooms()[len(rises) :]]
        return Rows(row_weights(task, rises, failure_rise), rooms, task.caps, task.goal_row)

    def _target(self) -> float:
        """The most that the goal's row may total, which is never more than any plan could."""
        rows, chains = self._rows(), self._chains
        most = np.maximum.reduceat(chains.features, chains.starts, axis=1).sum(axis=1)
        most, soft = rows.weights @ (most + chains.curves[..., -1].sum(axis=1)), np.isfinite(rows.caps)
        worst = most[rows.goal] + rows.caps[soft] @ np.maximum(most - rows.rooms, 0)[soft]
        return min(self._risk_rows.goal_room(rows.rooms), float(worst) * (1 + LOOSE_MARGIN))

    def _narrowed(self, tariff: Tariff) -> CountSearch | None:
        """A search over the patterns that the bounds leave. None if no wanted plan is left."""
        while True:
            counts = CountSearch(self._chains, self._rows(), tariff, self._search)
            self._task.prove(self._risk_rows.least_loss(counts.bound))
            kept = counts.possible(self._target())
            if not np.logical_or.reduceat(kept, self._chains.starts).all():
                self._task.prove(math.inf)
                return None
            if kept.mean() > _WORTH_REPEATING or self._search.out_of_time:
                return counts
            self._chains = self._chains.keeping(kept)

    def _raise_lowest(self, tariff: Tariff) -> None:
        """Each scenario's risk is bounded as a goal of its own, under the resources' rooms at like prices."""
        rows, chains, levels = self._rows(), self._chains, self._shape[0]
        is_hard = np.isfinite(rows.rooms) & np.isinf(rows.caps) & (np.arange(len(rows.rooms)) >= levels)
        prices = np.where(is_hard, tariff.prices, 0.0)
        charged = prices[is_hard] @ rows.rooms[is_hard]
        best = chains.ahead(tariff.weights[None], tariff.fees[None]).reduced_costs[0] == 0
        typical = chains.features[:, best].sum(axis=1)
        priced_risk = max(self._risk_rows.stakes(tariff.prices) @ rows.weights[:levels] @ typical, LEAST_SPAN)
        for level, scenario in np.ndindex(self._shape):
            if self._search.should_stop():
                return
            feature = len(self._task.columns) + level * self._shape[1] + scenario
            scales = np.array(_SCENARIO_SCALES) * typical[feature] / priced_risk
            weights = scales[:, None] * (prices @ rows.weights)
            weights[:, feature] = 1
            least = chains.ahead(weights, tariff.fees_for(chains, weights)).least
            least -= scales * (charged + FORMULA_MARGIN * abs(charged))
            self._lowest[level, scenario] = max(self._lowest[level, scenario], least.max())

    def _judge(self, found: Found) -> float:
        """Offer the plans that might beat the cutoff. Returns the least loss that the others might have."""
        space, order = self._space, np.argsort(found.bounds, kind="stable")
        losses = self._risk_rows.least_losses(found.bounds[order])
        return offer_in_order(
            self._search, order, losses, lambda batch: space.close(space.plans(found.picks[:, batch]))
        )
