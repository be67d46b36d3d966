"""The least total cost of a staged plant, beside HiGHS on stage patterns."""

import math
import tempfile
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

from benchmarks.contestants import check_agreement, ours, peer, write_problem
from benchmarks.peers_solving import PatternModel
from benchmarks.plain_model import Answer, PlainModel
from benchmarks.plants import staged_plant, with_failure_cost
from benchmarks.tables import Row, Table

PEER_SECONDS = 25.0
# Components, failure cost, and whether the break and the budget are kept.
PLANTS = ((100, 1e3, True), (100, 1e5, True), (1_000, 3e3, True), (1_000, 1e4, False), (1_000, 1e5, True))
_PEER_GAP = 1e-7  # HiGHS closes each of its own gaps only to 1e-6, in units of cost


def highs_by_tangents(model: PlainModel, time_limit: float) -> Answer:
    """Outer approximation: each solve proves a line, cost + slope x risk >= least, that no plan is under.

    The total is concave in cost and risk, so above those lines it is least at a corner. The next line is
    the total's tangent there. A plan that cannot work is no better than doing nothing, which is tried first.
    """
    patterns, plan, seconds = PatternModel(model), [0] * len(model.options), 0.0
    lines = [(0.0, 0.0)]
    while True:
        corners = [0.0, *((g - h) / (a - b) for (a, g), (b, h) in combinations(lines, 2) if a != b)]
        bound, risk = min(
            (max(g - a * z for a, g in lines) - model.failure_cost * math.expm1(-z), z)
            for z in corners
            if z >= 0
        )
        if bound >= model.value(plan) * (1 - _PEER_GAP):
            return Answer("optimal", plan, bound, seconds)
        slope = model.failure_cost * math.exp(-risk)
        answer = patterns.least((slope, 0, 1), max(0.0, time_limit - seconds))
        plan, seconds = min(plan, answer.plan or plan, key=model.value), seconds + answer.seconds
        if answer.status != "optimal" or answer.bound is None:
            return Answer(answer.status, plan, bound, seconds)
        lines.append((slope, answer.bound))


def tables() -> Iterator[Table]:
    yield Table(
        "The least total cost, beside HiGHS on stage patterns",
        "Ours is the whole of `sm.solve`, warm, and `selmaint solve`, cold. The peer lists each stage's "
        "undominated patterns, which is not timed, and HiGHS then picks one for each stage, again and again "
        "under tangents of the cost of failure, until they prove a plan. Where it reached its limit of "
        f"{PEER_SECONDS:g} s, the true speedup is larger than shown.",
        [duel(*plant) for plant in PLANTS],
    )


def duel(size: int, failure_cost: float, has_limits: bool) -> Row:
    spec = with_failure_cost(staged_plant(size, 0), failure_cost)
    spec |= {} if has_limits else {"break": {}, "budget": {}}
    with tempfile.TemporaryDirectory() as folder:
        our = ours(write_problem(Path(folder), "plant", spec))
    their = peer(highs_by_tangents, spec, PEER_SECONDS)
    name = f"{size:,} components" + ("" if has_limits else ", no limits")
    check_agreement(name, spec, {"selmaint-jax": our, "HiGHS": their}, _PEER_GAP)
    return {
        "plant": name,
        "failure_cost": int(failure_cost),
        "value": our.value,
        "our_status": our.status,
        "our_cold_seconds": our.cold_seconds,
        "our_seconds": our.warm_seconds,
        "HiGHS_status": their.status,
        "HiGHS_seconds": their.warm_seconds,
        "our_speedup": their.warm_seconds / our.warm_seconds,
    }
