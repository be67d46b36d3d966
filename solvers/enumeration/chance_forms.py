"""Reliability and unreliability over a tile."""

from functools import cached_property

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.evaluator.reliability import race_outcome
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.variables import Variables

from .forms import Form
from .halves import Halves
from .recent import RecentTables
from .tiles import Side, Tiling


class ChanceForms:
    """For the tile whose first plan is `base`."""

    def __init__(
        self,
        leaves: Leaves,
        variables: Variables,
        halves: Halves,
        tiling: Tiling,
        base: np.ndarray,
        recent: RecentTables,
    ) -> None:
        self._leaves, self._halves, self._tiling, self._base = leaves, halves, tiling, base
        self._variables, self._recent = variables, recent
        self._triggers: dict[int, tuple[Array, Array]] = {}  # by variable
        self._hazards: tuple[Array, Array] | None = None  # [rows or columns, Q] of a failure that spreads
        self._inner: dict[bool, list[Array]] = {}
        if leaves.spread is not None or leaves.races is not None:
            shape = (len(base), variables.counts.max(), len(leaves.weights))
            spread = np.zeros(shape) if leaves.spread is None else leaves.spread
            self._hazards = tiling.by_row(spread, base), tiling.columns.gathered(spread)
            self._run_races(self._hazards)

    def form(self, level: int, *, failing: bool, scale: float) -> Form:
        """`scale` times the unreliability if `failing`, or else times the reliability.

        In each scenario that is `constant + sum of rise * chance` (see halves.py), so the mean has one
        term for each event and scenario. If failures can spread, let a and b be the chances that none
        does from the row's side and from the column's. With R and U the chances without spreading,

            reliability   = a b R
            unreliability = a U + (1 - a) + a (1 - b) R

        and since U + R = 1, the second is (a constant + 1 - a) + a up (1 - b) + sum of a rise * b chance.
        """
        rows, columns = self._tiling.rows, self._tiling.columns
        base, inside = self._base, self._halves.is_inside
        outer = self._recent.get(
            ("outer", level, failing, base[~inside].tobytes()), lambda: self._outer_table(level, failing)
        )
        column_terms = self._recent.get(
            ("inner", level, failing, base[inside].tobytes()), lambda: self._inner_table(level, failing)
        )
        weights, constant = self._leaves.weights * scale, outer[:, 0]
        if self._hazards is None:
            row, row_terms = constant @ weights, outer[:, 1:] * weights
        else:
            by_row, by_column = self._contained
            row_terms, column_terms = outer[:, 1:] * by_row[:, None], column_terms * by_column[:, None]
            row_terms *= weights
            row = np.zeros(rows.size)
            if failing:
                column_terms[:, 0] = -np.expm1(-self._hazards[1])
                row = (by_row * constant - np.expm1(-self._hazards[0])) @ weights
        return Form(row, None, row_terms.reshape(rows.size, -1), column_terms.reshape(columns.size, -1))

    def _outer_table(self, level: int, failing: bool) -> np.ndarray:
        """The constant, then each term's factor. Spreading adds a first term: a failure from the columns."""
        up, down, *rises = self._halves.outer[level].formula(lambda index: self._outer_input(index, failing))
        factors = rises if self._hazards is None else [up, *rises]
        return self._table(self._tiling.rows, [down if failing else up, *factors])

    def _inner_table(self, level: int, failing: bool) -> np.ndarray:
        if failing not in self._inner:
            self._inner[failing] = self._halves.inner[failing](self._inner_input)
        chances = [self._inner[failing][event] for event in self._halves.outer[level].events]
        return self._table(self._tiling.columns, chances if self._hazards is None else [1.0, *chances])

    @cached_property
    def _contained(self) -> list[np.ndarray]:
        """The chances that no failure spreads from the rows' side, and from the columns'."""
        return [np.exp(-hazard) for hazard in self._hazards or ()]

    def _table(self, side: Side, arrays: list[Array]) -> np.ndarray:
        """[side.size, len(arrays), Q]"""
        table = np.empty((*side.shape, len(arrays), self._halves.scenarios))
        for position, array in enumerate(arrays):
            table[..., position, :] = array
        return table.reshape(side.size, *table.shape[-2:])

    def _inner_input(self, index: int) -> Array:
        return self._chance(self._tiling.columns, *_unravelled(index, self._halves.inner_inputs))

    def _outer_input(self, index: int, all_hold: bool) -> Array:
        complement, variable, event = _unravelled(index, self._halves.outer_inputs)
        if variable == len(self._leaves.up):  # the node between the halves
            return float(all_hold != bool(complement))
        return self._chance(self._tiling.rows, complement, variable, event)

    def _chance(self, side: Side, complement: int, variable: int, event: int) -> Array:
        if event == 0 and variable in self._triggers:
            return self._triggers[variable][complement]
        table = self._leaves.down if complement else self._leaves.up
        return table[
            variable, self._variables.encode_one(variable, lambda c: side.choice(c, self._base)), event
        ]

    def _run_races(self, hazards: tuple[Array, Array]) -> None:
        races, base = self._leaves.races, self._base
        if races is None:
            return
        for race, trigger in enumerate(races.trigger.tolist()):
            inside = trigger in self._halves.inside
            side = self._tiling.columns if inside else self._tiling.rows
            own, variable = side.choice(trigger, base), int(self._variables.owner[trigger])
            choices = [side.choice(dependant, base) for dependant in races.dependants[race].tolist()]
            outcome = race_outcome(
                self._leaves.up[variable, own, 0],
                races.mass[race, own],
                sum(table[choice] for table, choice in zip(races.hazard[race], choices, strict=True)),
                sum(table[choice] for table, choice in zip(races.hazard_at_end[race], choices, strict=True)),
                races.before,
                np,
            )
            self._triggers[variable] = outcome.up, outcome.down
            hazard = hazards[inside]
            hazard += self._table(side, [outcome.hazard])[:, 0]


def _unravelled(index: int, shape: tuple[int, int, int]) -> tuple[int, int, int]:
    rest, event = divmod(index, shape[2])
    return (*divmod(rest, shape[1]), event)
