"""The best plan for every joint state of a break at once, given a value for every joint start.

It goes back through the plan diagram, one component at a time. Each step turns that component's axis of
starts into an axis of states, by taking the best option for each state and balance.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.exact import kernels
from selmaint_jax.analysis.lookahead.exact.kernels import Best, Decoder, Edges
from selmaint_jax.analysis.lookahead.exact.plan_diagram import OVER_LIMIT, Layer
from selmaint_jax.analysis.lookahead.exact.size_caps import Pace
from selmaint_jax.analysis.lookahead.exact.state_space import CLOSED, Cycle

_BLOCK = 1 << 18  # partial plans that one call holds for a component; they stay in cache
MOST_CODE_BITS = 63


class Criterion(NamedTuple):
    """What is minimised over plans: the value of the start that a plan leads to, plus its cost or effort."""

    of_starts: np.ndarray  # [joint starts] never negative; infinite where a start is ruled out
    plus: Literal["cost", "effort", "nothing"]


@dataclass(frozen=True, eq=False)
class BreakPlanner:
    """Plans one cycle's break. A plan is held as a code: an integer with a bit field for each component.

    The field holds the slot of the component's option, as in `Step.moves`.
    """

    cycle: Cycle
    layers: list[Layer]
    is_compiled: bool = False

    @cached_property
    def bits(self) -> list[int]:
        return [(step.moves.shape[1] - 1).bit_length() for step in self.cycle.steps]

    @cached_property
    def shifts(self) -> list[int]:
        """Where each component's bits begin. The first has the highest."""
        return [sum(self.bits) - before for before in accumulate(self.bits)]

    @property
    def code_type(self) -> type[np.integer]:
        return np.int32 if sum(self.bits) < 32 else np.int64

    def slots(self, codes: np.ndarray, i: int) -> np.ndarray:
        """The slot that each code gives component `i`."""
        return (codes >> self.shifts[i]) & self._mask(i)

    def _mask(self, i: int) -> int:
        return (1 << self.bits[i]) - 1

    def code_of(self, states: list[int], actions: np.ndarray) -> int:
        """The code of a plan, given as action positions [n], for components in these states [n]."""
        steps = zip(self.cycle.steps, states, actions.tolist(), self.shifts, strict=True)
        return sum(step.positions[state].tolist().index(at) << shift for step, state, at, shift in steps)

    def _entries(self, first: int, i: int) -> int:
        """The partial plans after choosing for component `i`, for one joint start of those before `first`."""
        balances = len(self.layers[i].following) if i < len(self.layers) else 1
        return math.prod(self.cycle.start_counts[first:i]) * balances * math.prod(self.cycle.state_counts[i:])

    def _peak(self, first: int) -> int:
        """The most partial plans at any component from `first` on."""
        return max(self._entries(first, i) for i in range(first, len(self.layers) + 1))

    def _work(self, first: int, i: int) -> int:
        return self._entries(first, i) * self.cycle.steps[i].moves.shape[1]

    @cached_property
    def work(self) -> int:
        """The comparisons in one call of `minimise`."""
        return sum(self._work(0, i) for i in range(len(self.layers)))

    @cached_property
    def _split(self) -> int:
        """The components before this one are taken start by start, so that little is held at once."""
        return next(first for first in range(len(self.layers) + 1) if self._peak(first) <= _BLOCK)

    @property
    def most_held(self) -> int:
        """About the most partial plans in memory at once."""
        return _BLOCK + sum(self._entries(i, i + 1) for i in range(self._split))

    def minimise(
        self, criterion: Criterion, tie: Criterion | None, pace: Pace
    ) -> tuple[np.ndarray, np.ndarray]:
        """[joint states] the least value of `criterion`, and the code of a plan that has it.

        Among such plans, `tie` is minimised.
        """
        n, split = len(self.layers), self._split
        edges = [self._edges(i, criterion, tie) for i in range(n)]
        balances = [len(layer.following) for layer in self.layers] + [1]
        shapes = [
            (count * balances[i + 1], math.prod(self.cycle.state_counts[i + 1 :]))
            for i, count in enumerate(self.cycle.start_counts)
        ]
        starts = [criterion.of_starts, *([] if tie is None else [tie.of_starts])]

        def best_from(first: int, block: list[np.ndarray]) -> Best:
            """The best options of the components from `first` on.

            `block` has the values, and those of the tie if there is one, as [some joint starts of the
            components before `first`, all joint starts of the others].
            """
            if first == split:
                loss, *ties = (array.reshape(-1, 1, 1) for array in block)
                last, parts = n, [Best(loss, next(iter(ties), None), np.zeros(loss.shape, self.code_type))]
            else:
                count, last = self.cycle.start_counts[first], first + 1
                step = _BLOCK // self._peak(last) if last == split else 1
                rows = [array.reshape(count, -1) for array in block]
                parts = [best_from(last, [own[p : p + step] for own in rows]) for p in range(0, count, step)]
            for i in reversed(range(first, last)):
                later = kernels.run(kernels.regroup, self.is_compiled, shapes[i], parts)
                parts = [kernels.run(kernels.choose, self.is_compiled, None, later, edges[i])]
            pace.advance(len(block[0]) * sum(self._work(first, i) for i in range(first, last)))
            return parts[0]

        best = best_from(0, [array[None] for array in starts])
        return np.asarray(best.loss).ravel(), np.asarray(best.code).ravel()

    def _edges(self, i: int, criterion: Criterion, tie: Criterion | None) -> Edges:
        step, layer = self.cycle.steps[i], self.layers[i]
        following = layer.following[:, step.moves]  # [N, S, K]
        is_open = (following != OVER_LIMIT) & (step.moves != CLOSED)
        later_balances = len(self.layers[i + 1].following) if i + 1 < len(self.layers) else 1
        additions = {"cost": layer.costs, "effort": layer.efforts, "nothing": np.zeros_like(layer.costs)}

        def by_slot(table: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(table.reshape(-1, step.moves.shape[1]).T)

        rows = by_slot(np.where(is_open, step.leads_to * later_balances + following, 0).astype(np.int32))
        return Edges(
            np.stack([rows] * len(Best._fields)),
            by_slot(np.where(is_open, additions[criterion.plus][:, step.moves], np.inf)),
            None if tie is None else by_slot(np.where(is_open, additions[tie.plus][:, step.moves], np.inf)),
            np.arange(step.moves.shape[1], dtype=self.code_type) << self.shifts[i],
        )

    def decode(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[joint states] the joint start that each code leads to, and its cost if the loss counts that."""
        starts, costs = kernels.run(kernels.decode, self.is_compiled, None, codes, self._decoders)
        return np.asarray(starts), np.asarray(costs)

    @cached_property
    def _decoders(self) -> list[Decoder]:
        return [
            Decoder(
                self.code_type(self.shifts[i]),
                self.code_type(self._mask(i)),
                (step.leads_to * math.prod(self.cycle.start_counts[i + 1 :])).astype(np.int32),
                layer.following[:, step.moves].astype(np.int32),
                layer.costs[:, step.moves],
            )
            for i, (step, layer) in enumerate(zip(self.cycle.steps, self.layers, strict=True))
        ]
