"""Reduced ordered decision diagrams of monotone events over variables with ordered outputs.

A node tests "variable >= threshold". A variable's thresholds ascend along `high` edges and never recur
below a `low` edge. Boolean packages would need those implications as extra constraints.
"""

from collections.abc import Iterable

from selmaint_jax.lowering.deadline import check_deadline

FALSE, TRUE = 0, 1
_STEPS_PER_LOOK = 10_000  # at the clock; some 20 ms


class OutOfStepsError(Exception):
    """The diagram grew past its budget under this variable order."""


class Diagram:
    def __init__(self, variables: int, most_steps: int) -> None:
        bottom = (variables, 0)
        self.test: list[tuple[int, int]] = [bottom, bottom]
        self.low = [FALSE, TRUE]
        self.high = [FALSE, TRUE]
        self._unique: dict[tuple[tuple[int, int], int, int], int] = {}
        self._results: dict[tuple[int, int, int], int] = {}
        self._steps_left = self._next_look = most_steps

    def at_least(self, variable: int, threshold: int) -> int:
        return self._node((variable, threshold), FALSE, TRUE)

    def both(self, f: int, g: int) -> int:
        return self._apply(FALSE, f, g)

    def either(self, f: int, g: int) -> int:
        return self._apply(TRUE, f, g)

    def choose(self, f: int, low: int, high: int) -> int:
        """The event that is `high` where f holds and `low` elsewhere. `low` must imply `high`."""
        test = self.test[f]
        is_one_test = self.low[f] == FALSE and self.high[f] == TRUE
        if is_one_test and test[0] < self.test[low][0] and test[0] < self.test[high][0]:
            return self._node(test, low, high)
        return self.either(low, self.both(f, high))

    def fold(self, events: Iterable[int], *, all_needed: bool) -> int:
        """Starting from the deepest event, each step mostly stacks nodes on top of the result."""
        decisive, result = (FALSE, TRUE) if all_needed else (TRUE, FALSE)
        for event in sorted(events, key=self.test.__getitem__, reverse=True):
            result = self._apply(decisive, event, result)
        return result

    def branches(self, f: int, variable: int) -> list[tuple[int, int]]:
        """Pairs (threshold, what is left to decide from that output of the variable upward)."""
        steps, threshold = [], 0
        while self.test[f][0] == variable:
            steps.append((threshold, self.low[f]))
            threshold, f = self.test[f][1], self.high[f]
        return [*steps, (threshold, f)]

    def spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < self._next_look:
            if self._steps_left < 0:
                raise OutOfStepsError
            check_deadline()
            self._next_look = max(0, self._steps_left - _STEPS_PER_LOOK)

    def _node(self, test: tuple[int, int], low: int, high: int) -> int:
        if low == (self.low[high] if self.test[high][0] == test[0] else high):
            return high
        node = self._unique.setdefault((test, low, high), len(self.test))
        if node == len(self.test):
            self.test.append(test)
            self.low.append(low)
            self.high.append(high)
        return node

    def _apply(self, decisive: int, f: int, g: int) -> int:
        if f > g:
            f, g = g, f
        if f <= TRUE:
            return f if f == decisive else g
        if f == g:
            return f
        key = (decisive, f, g)
        result = self._results.get(key)
        if result is None:
            self.spend(1)
            if self.test[f] > self.test[g]:
                f, g = g, f
            test, other = self.test[f], self.test[g]
            low = self._apply(decisive, self.low[f], self.low[g] if other[0] == test[0] else g)
            high = self._apply(decisive, self.high[f], self.high[g] if other == test else g)
            result = self._results[key] = self._node(test, low, high)
        return result
