"""A tile is the plans that share all but their last few digits, laid out as rows by columns."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from selmaint_jax.backend.arrays import Array

from .numbering import Numbering


@dataclass(frozen=True, eq=False)
class Side:
    """The components that vary along the rows, or along the columns, most significant first."""

    options: dict[int, np.ndarray]
    places: dict[int, int]  # what one step of each digit adds to the plan's number

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.options.values()))

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def offsets(self) -> np.ndarray:
        """[size] what each entry adds to the plan's number."""
        offsets = np.zeros(1, np.int64)
        for component, options in reversed(self.options.items()):
            offsets = np.add.outer(np.arange(len(options)) * self.places[component], offsets).ravel()
        return offsets

    @cached_property
    def _along_own_axis(self) -> dict[int, np.ndarray]:
        return dict(zip(self.options, np.ix_(*self.options.values()), strict=True))

    def choice(self, component: int, base: np.ndarray) -> Array:
        """An index into the component's options that broadcasts to `shape`."""
        return self._along_own_axis.get(component, base[component])

    def gathered(self, table: np.ndarray, join: np.ufunc = np.add) -> np.ndarray:
        """From [n, O, ...] to [size, ...]: the sum, or the largest, over this side's components."""
        result = np.zeros((1, *table.shape[2:]), table.dtype)
        for component, options in reversed(self.options.items()):
            result = join(table[component, options][:, None], result).reshape(-1, *table.shape[2:])
        return result

    def fill(self, plans: np.ndarray, entries: np.ndarray) -> None:
        for component, options in reversed(self.options.items()):
            entries, digits = np.divmod(entries, len(options))
            plans[:, component] = options[digits]


@dataclass(frozen=True, eq=False)
class Tiling:
    numbering: Numbering
    rows: Side
    columns: Side

    @classmethod
    def of(cls, numbering: Numbering, inside: frozenset[int], digits: int) -> "Tiling":
        """The last `digits` choices vary: those of the components `inside` along the columns."""
        places, place = {}, 1
        for (component, count), _ in zip(numbering.last_digits(), range(digits), strict=False):
            places[component], place = place, place * count
        rows, columns = (
            Side(
                {c: np.array(numbering.options[c]) for c in reversed(places) if (c in inside) == side}, places
            )
            for side in (False, True)
        )
        return cls(numbering, rows, columns)

    @property
    def size(self) -> int:
        return self.rows.size * self.columns.size

    @cached_property
    def _fixed(self) -> np.ndarray:
        return np.setdiff1d(self.numbering.order, list(self.rows.places))

    def by_row(self, table: np.ndarray, base: np.ndarray, join: np.ufunc = np.add) -> np.ndarray:
        """Like `rows.gathered`, with the components that the tile holds fixed."""
        fixed = join.reduce(table[self._fixed, base[self._fixed]], axis=0, initial=0)
        return join(self.rows.gathered(table, join), fixed)

    def plans(self, base: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """[B, n] for entries of the tile whose first plan is `base`."""
        plans = np.tile(base, (len(rows), 1))
        self.rows.fill(plans, rows)
        self.columns.fill(plans, columns)
        return plans
