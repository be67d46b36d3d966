"""The least total cost of a staged plant, beside SCIP on stage patterns."""

import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.contestants import check_agreement, ours, peer, write_problem
from benchmarks.peers_solving import stage_patterns
from benchmarks.plain_model import Answer, PlainModel
from benchmarks.plants import staged_plant, with_failure_cost
from benchmarks.tables import Row, Table

PEER_SECONDS = 25.0
# Components, failure cost, and whether the break and the budget are kept.
PLANTS = ((100, 1e3, True), (100, 1e5, True), (1_000, 3e3, True), (1_000, 1e4, False), (1_000, 1e5, True))
_RISK_SCALE = 1e5  # patterns differ in risk by less than SCIP's absolute tolerances, unless scaled
_SCIP_TOLERANCE = 1e-5  # each of its constraints holds only to 1e-6


def scip_patterns(model: PlainModel, time_limit: float) -> Answer:
    """One working pattern for each stage, and one exponential. Doing nothing is compared apart."""
    from pyscipopt import Model, exp, quicksum

    scip, stages = Model(), model.stages()
    scip.hideOutput()
    scip.setParam("limits/time", time_limit)
    patterns = [stage_patterns(model, *stage) for stage in stages]
    picks = [[scip.addVar(vtype="B") for _ in choices] for choices, _ in patterns]
    for stage in picks:
        scip.addCons(quicksum(stage) == 1)
    amounts = np.concatenate([amounts for _, amounts in patterns]) * (_RISK_SCALE, 1, 1)
    every = [pick for stage in picks for pick in stage]
    risks, times, costs = (quicksum(a * x for a, x in zip(row, every, strict=True)) for row in amounts.T)
    for total, limit in ((times, model.time_limit), (costs, model.cost_limit)):
        if limit < math.inf:
            scip.addCons(total <= limit)
    risk, risk_cost = scip.addVar(), scip.addVar(ub=model.failure_cost)
    scip.addCons(risk >= risks)
    scip.addCons(risk_cost >= model.failure_cost * (1 - exp(-risk / _RISK_SCALE)))
    scip.setObjective(costs + risk_cost)

    began = time.perf_counter()
    scip.optimize()
    seconds = time.perf_counter() - began
    plans = [[0] * len(model.options)]
    if scip.getNSols():
        chosen = np.zeros(len(model.options), int)
        for (_, members), (choices, _), stage in zip(stages, patterns, picks, strict=True):
            chosen[members] = choices[np.argmax([scip.getVal(pick) for pick in stage])]
        plans.append(chosen.tolist())
    status = "time limit" if scip.getStatus() == "timelimit" else scip.getStatus()
    return Answer(status, min(plans, key=model.value), min(scip.getDualbound(), model.failure_cost), seconds)


def tables() -> Iterator[Table]:
    yield Table(
        "The least total cost, beside SCIP on stage patterns",
        "Ours is the whole of `sm.solve`, warm, and `selmaint solve`, cold. The peer lists each stage's "
        "undominated patterns, which is not timed, and SCIP then picks one for each stage, with the cost of "
        f"failure as one nonlinear constraint. Where it reached its limit of {PEER_SECONDS:g} s, the true "
        "speedup is larger than shown.",
        [duel(*plant) for plant in PLANTS],
    )


def duel(size: int, failure_cost: float, has_limits: bool) -> Row:
    spec = with_failure_cost(staged_plant(size, 0), failure_cost)
    spec |= {} if has_limits else {"break": {}, "budget": {}}
    with tempfile.TemporaryDirectory() as folder:
        our = ours(write_problem(Path(folder), "plant", spec))
    their = peer(scip_patterns, spec, PEER_SECONDS)
    name = f"{size:,} components" + ("" if has_limits else ", no limits")
    check_agreement(name, spec, {"selmaint-jax": our, "SCIP": their}, _SCIP_TOLERANCE)
    return {
        "plant": name,
        "failure_cost": int(failure_cost),
        "value": our.value,
        "our_status": our.status,
        "our_cold_seconds": our.cold_seconds,
        "our_seconds": our.warm_seconds,
        "SCIP_status": their.status,
        "SCIP_seconds": their.warm_seconds,
        "our_speedup": their.warm_seconds / our.warm_seconds,
    }
