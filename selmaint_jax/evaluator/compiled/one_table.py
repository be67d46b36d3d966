"""A small problem as a single module: a batch with far more rows than there are plans scores each once."""

import numpy as np

from selmaint_jax.evaluator.compiled.codes import Grouping
from selmaint_jax.evaluator.compiled.module_tables import Layout, ModuleTables, can_fuse, fold, resources_used
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores, Tables

_MOST_VALUES = 1 << 18
_FEWEST_ROWS = 1 << 18  # a smaller batch is not worth another compilation
_FEWEST_REPEATS = 4


def repeats_enough(prepared: Prepared, rows: int) -> bool:
    if rows < _FEWEST_ROWS:
        return False
    size = prepared.plan_count * max(
        len(prepared.tables.floors.least_reliability), len(prepared.counts) // 16
    )
    return size <= _MOST_VALUES and rows >= _FEWEST_REPEATS * prepared.plan_count


def every_plan(prepared: Prepared) -> np.ndarray:
    grouping = _one_group(prepared)
    return grouping.combinations(grouping.groups[0]).T


def one_table(prepared: Prepared, scores: Scores) -> tuple[Layout, ModuleTables, Tables]:
    """From the scores of `every_plan`. They are final, so the mission and the break's rules drop out."""
    leaves, account, floors = prepared.tables
    grouping, levels = _one_group(prepared), scores.reliability.shape[1]
    layout = Layout(grouping, (levels,), levels, 1, None, can_fuse(grouping, levels, None))
    modules = ModuleTables(
        chances=(fold(scores.reliability, scores.unreliability, np).T.ravel(),),
        amounts=tuple(np.ascontiguousarray(scores.totals.T)),
        duration=None,
        spread=None,
        tally=None,
        tally_fields=None,
        is_used=resources_used(account),
        work_required=np.False_,
        is_plain=np.False_,
        always=np.True_,
    )
    settled = account._replace(fixed=np.zeros_like(account.fixed), curves=None, overtime=None)
    return layout, modules, Tables(leaves._replace(weights=np.ones(1)), settled, floors)


def _one_group(prepared: Prepared) -> Grouping:
    return Grouping((tuple(range(len(prepared.counts))),), tuple(prepared.counts.tolist()), ((0,),))
