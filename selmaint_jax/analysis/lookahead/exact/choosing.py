"""The best plan of every joint state at once, given what each joint start of the mission is worth."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.exact import kernels
from selmaint_jax.analysis.lookahead.exact.chains import CLOSED, Cycle
from selmaint_jax.analysis.lookahead.exact.kernels import Best, Edges, Trail
from selmaint_jax.analysis.lookahead.exact.plan_diagram import OVER_LIMIT, Layer
from selmaint_jax.analysis.lookahead.exact.size_caps import Pace

_BLOCK = 1 << 18  # partial plans that one call holds for a component; they stay in cache
MOST_CODE_BITS = 63


class Aim(NamedTuple):
    """A plan's measure: that of the start that it leads to, plus what it takes to get there."""

    of_starts: np.ndarray  # [joint starts] never negative; infinite where a start is ruled out
    plus: Literal["cost", "effort", "nothing"]


@dataclass(frozen=True, eq=False)
class Chooser:
    """One cycle's break. A plan is a code, in which each component's slot has bits of its own."""

    cycle: Cycle
    layers: list[Layer]
    is_compiled: bool = False

    @cached_property
    def bits(self) -> list[int]:
        return [(link.moves.shape[1] - 1).bit_length() for link in self.cycle.links]

    @cached_property
    def shifts(self) -> list[int]:
        """Where each component's bits begin. The first has the highest."""
        return [sum(self.bits) - before for before in accumulate(self.bits)]

    @property
    def code_type(self) -> type[np.integer]:
        return np.int32 if sum(self.bits) < 32 else np.int64

    def slots(self, codes: np.ndarray, i: int) -> np.ndarray:
        return (codes >> self.shifts[i]) & self._mask(i)

    def _mask(self, i: int) -> int:
        return (1 << self.bits[i]) - 1

    def code_of(self, states: list[int], actions: np.ndarray) -> int:
        """Of action positions [n], where each component is in the given one of its own states."""
        links = zip(self.cycle.links, states, actions.tolist(), self.shifts, strict=True)
        return sum(link.positions[state].tolist().index(at) << shift for link, state, at, shift in links)

    def _entries(self, first: int, i: int) -> int:
        """The partial plans after choosing for component `i`, for one joint start of those before `first`."""
        balances = len(self.layers[i].following) if i < len(self.layers) else 1
        return math.prod(self.cycle.start_counts[first:i]) * balances * math.prod(self.cycle.state_counts[i:])

    def _peak(self, first: int) -> int:
        return max(self._entries(first, i) for i in range(first, len(self.layers) + 1))

    def _work(self, first: int, i: int) -> int:
        return self._entries(first, i) * self.cycle.links[i].moves.shape[1]

    @cached_property
    def work(self) -> int:
        return sum(self._work(0, i) for i in range(len(self.layers)))

    @cached_property
    def _split(self) -> int:
        """The components before this one are taken start by start, so that little is held at once."""
        return next(first for first in range(len(self.layers) + 1) if self._peak(first) <= _BLOCK)

    @property
    def held(self) -> int:
        """About the most partial plans in memory at once."""
        return _BLOCK + sum(self._entries(i, i + 1) for i in range(self._split))

    def least(self, aim: Aim, tie: Aim | None, pace: Pace) -> tuple[np.ndarray, np.ndarray]:
        """[joint states] the least of `aim`, and the code of a plan that has it and the least of `tie`."""
        n, split = len(self.layers), self._split
        edges = [self._edges(i, aim, tie) for i in range(n)]
        balances = [len(layer.following) for layer in self.layers] + [1]
        shapes = [
            (count * balances[i + 1], math.prod(self.cycle.state_counts[i + 1 :]))
            for i, count in enumerate(self.cycle.start_counts)
        ]
        starts = [aim.of_starts, *([] if tie is None else [tie.of_starts])]

        def finished(first: int, block: list[np.ndarray]) -> Best:
            """`block` is [some joint starts of the components before `first`, all those of the others]."""
            if first == split:
                loss, *ties = (array.reshape(-1, 1, 1) for array in block)
                last, parts = n, [Best(loss, next(iter(ties), None), np.zeros(loss.shape, self.code_type))]
            else:
                count, last = self.cycle.start_counts[first], first + 1
                step = _BLOCK // self._peak(last) if last == split else 1
                rows = [array.reshape(count, -1) for array in block]
                parts = [finished(last, [own[p : p + step] for own in rows]) for p in range(0, count, step)]
            for i in reversed(range(first, last)):
                later = kernels.run(kernels.regroup, self.is_compiled, shapes[i], parts)
                parts = [kernels.run(kernels.choose, self.is_compiled, None, later, edges[i])]
            pace.advance(len(block[0]) * sum(self._work(first, i) for i in range(first, last)))
            return parts[0]

        best = finished(0, [array[None] for array in starts])
        return np.asarray(best.loss).ravel(), np.asarray(best.code).ravel()

    def _edges(self, i: int, aim: Aim, tie: Aim | None) -> Edges:
        link, layer = self.cycle.links[i], self.layers[i]
        following = layer.following[:, link.moves]  # [N, S, K]
        is_open = (following != OVER_LIMIT) & (link.moves != CLOSED)
        later_balances = len(self.layers[i + 1].following) if i + 1 < len(self.layers) else 1
        taken = {"cost": layer.costs, "effort": layer.efforts, "nothing": np.zeros_like(layer.costs)}

        def by_slot(table: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(table.reshape(-1, link.moves.shape[1]).T)

        rows = by_slot(np.where(is_open, link.leads_to * later_balances + following, 0).astype(np.int32))
        return Edges(
            np.stack([rows] * len(Best._fields)),
            by_slot(np.where(is_open, taken[aim.plus][:, link.moves], np.inf)),
            None if tie is None else by_slot(np.where(is_open, taken[tie.plus][:, link.moves], np.inf)),
            np.arange(link.moves.shape[1], dtype=self.code_type) << self.shifts[i],
        )

    def follow(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[joint states] the joint start that each one's plan leads to, and its cost where that counts."""
        starts, costs = kernels.run(kernels.follow, self.is_compiled, None, codes, self._trails)
        return np.asarray(starts), np.asarray(costs)

    @cached_property
    def _trails(self) -> list[Trail]:
        return [
            Trail(
                self.code_type(self.shifts[i]),
                self.code_type(self._mask(i)),
                (link.leads_to * math.prod(self.cycle.start_counts[i + 1 :])).astype(np.int32),
                layer.following[:, link.moves].astype(np.int32),
                layer.costs[:, link.moves],
            )
            for i, (link, layer) in enumerate(zip(self.cycle.links, self.layers, strict=True))
        ]
