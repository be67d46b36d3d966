"""The most units of a fleet ready, beside HiGHS on the units' undominated patterns."""

import time
from collections.abc import Iterator

import numpy as np

import selmaint_jax as sm
from benchmarks.fleets import fleet
from benchmarks.measuring import require
from benchmarks.plants import Spec
from benchmarks.tables import Row, Table
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.variables import joint_options
from selmaint_jax.solvers.reduction.dominance import undominated

SIZES = ((24, 8), (100, 8), (200, 8))  # units, and components in each
HIGHS_SECONDS = 60.0
_SCALE = 1e5  # patterns differ by less than HiGHS's absolute tolerances, unless scaled


def tables() -> Iterator[Table]:
    yield Table(
        "Most units ready, beside HiGHS",
        "Both run in a started process. Ours is all of `solve`. HiGHS is handed each unit's undominated "
        f"patterns, whose listing is not timed, and has {HIGHS_SECONDS:g} s.",
        [beside_highs(*size) for size in SIZES],
    )


def beside_highs(units: int, components: int) -> Row:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import block_diag, coo_array

    data = fleet(units, components)
    ours = sm.solve(sm.Problem(**data))
    lists = [_patterns(data, states) for states in data["fleet"]["units"].values()]
    times, costs, unready = np.hstack(lists)
    constraints = [
        LinearConstraint(block_diag([coo_array(np.ones((1, own.shape[1]))) for own in lists]), 1, 1),
        LinearConstraint([times, costs], ub=[data["break"]["duration"], data["budget"]["cost"]]),
    ]
    options = {"time_limit": HIGHS_SECONDS, "mip_rel_gap": 1e-9}
    began = time.perf_counter()
    peer = milp(
        _SCALE * unready, integrality=1, bounds=Bounds(0, 1), constraints=constraints, options=options
    )
    seconds = time.perf_counter() - began
    value = None if peer.x is None else units - float(unready @ peer.x.round())
    assert ours.value is not None and ours.bound is not None
    require((value or 0) <= ours.bound * (1 + 2e-9), f"HiGHS reaches {value}, past our bound")
    require(not peer.success or ours.value <= (value or 0) * (1 + 1e-7), "we pass HiGHS's optimum")
    return {
        "fleet": f"{units} units of {components}",
        "value": ours.value,
        "status": ours.status,
        "seconds": ours.seconds,
        "HiGHS_status": "optimal" if peer.success else "time limit",
        "HiGHS_seconds": seconds,
        "speedup": seconds / ours.seconds,
    }


def _patterns(data: Spec, states: Spec) -> np.ndarray:
    """[3, P] the time, cost and unreliability of one unit's undominated patterns, out of all its plans."""
    unit = sm.Problem(**{key: data[key] for key in ("mission", "components", "structure")}).with_state(states)
    scores = prepare(unit).score_few(joint_options(prepare(unit).counts).T)
    keys = np.vstack([scores.totals[:, ::-1].T.round(2), scores.unreliability[:, 0]])
    return keys[:, undominated(keys)]
