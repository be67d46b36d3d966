"""Tables of the last few tiles. Neighbouring tiles differ on one side only, so most tables come again."""

from collections.abc import Callable, Hashable

import numpy as np

from selmaint_jax.backend.memory import host_memory_budget

_MOST_TABLES = 32  # the options of a component or two on each side, at a few demand levels
_BUDGET_SHARE = 0.25  # of the host's memory budget


class RecentTables:
    """For one tiling of one job. The tables are shared, so they cannot be written to."""

    def __init__(self) -> None:
        self._tables: dict[Hashable, np.ndarray] = {}  # the most recently used last
        self._most_bytes = _BUDGET_SHARE * host_memory_budget()

    def get(self, key: Hashable, tabulate: Callable[[], np.ndarray]) -> np.ndarray:
        tables = self._tables
        table = tables[key] = tables.pop(key) if key in tables else tabulate()
        table.flags.writeable = False
        while len(tables) > _MOST_TABLES or sum(kept.nbytes for kept in tables.values()) > self._most_bytes:
            del tables[next(iter(tables))]
        return table
