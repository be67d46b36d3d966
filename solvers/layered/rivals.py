"""Drop the partial plans that a rival equals or beats, whatever the later layers choose."""

import time

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_CHANCE, SAME_KEY
from selmaint_jax.lowering.structure.layers import FAILS

from ..reduction.dominance import rounded, undominated
from .partial_plans import PartialPlans
from .trellis import Trellis

_PATIENCE = 300  # comparisons for each plan where there are many keys; extending it costs about as much


class Rivals:
    """None is dropped in a space that forbids dominance, or whose patterns only bound its plans."""

    def __init__(self, trellis: Trellis) -> None:
        self._trellis = trellis
        self._may_drop = trellis.space.is_pruned and not trellis.space.hopeful
        self._seen: dict[int, np.ndarray] = {}  # by waist: the keys of the undominated plans that came there

    def survivors(self, depth: int, plans: PartialPlans) -> PartialPlans:
        if not self._may_drop or not plans.size:
            return plans
        kept = self._undominated(depth, plans) if depth in self._trellis.waists else _distinct(plans)
        return plans if len(kept) == plans.size else plans.take(kept)

    def _undominated(self, depth: int, plans: PartialPlans) -> np.ndarray:
        """At a waist, the layers so far are one module in series with the rest, and its odds say all."""
        odds = plans.states[FAILS] / np.maximum(plans.states[FAILS + 1 :].sum(axis=0), LEAST_CHANCE)
        keys = np.vstack([plans.used, rounded(odds.reshape(-1, plans.size))])
        keys = np.hstack([self._seen.get(depth, keys[:, :0]), keys])
        kept = undominated(keys, _PATIENCE, time.monotonic() + self._trellis.space.task.search.remaining)
        self._seen[depth], earlier = keys[:, kept], keys.shape[1] - plans.size
        return kept[kept >= earlier] - earlier


def _distinct(plans: PartialPlans) -> np.ndarray:
    """Identical components give many plans that differ only in which of them got which action."""
    keys = np.vstack([plans.used, plans.totals.astype(np.float32)])
    order = np.lexsort(keys)
    is_first = np.r_[True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)]
    firsts, later = order[is_first][np.cumsum(is_first) - 1][~is_first], order[~is_first]
    own, first = plans.states[..., later], plans.states[..., firsts]
    differs = (np.abs(own - first) > SAME_KEY * own).any(axis=(0, 1, 2))
    return np.sort(np.r_[order[is_first], later[differs]])
