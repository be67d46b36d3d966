"""SCIP on any structure. It is handed our circuit and our chances, which spares it the modelling."""

import time
from itertools import pairwise
from typing import Any

import numpy as np

import selmaint_jax as sm
from benchmarks.plain_model import Answer, NotCovered
from benchmarks.plants import Spec
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, Leaf

MOST_VARIABLES = 50_000  # a larger model takes longer to build than SCIP is given to solve it


def scip_circuit(spec: Spec, time_limit: float) -> Answer:
    """Most reliability: a binary for each option, and a variable for each event in each scenario."""
    from pyscipopt import Model, quicksum

    prepared = prepare(sm.Problem.from_dict(spec))
    leaves, account, _ = prepared.tables
    if not account.has_only(SetUp, RepeatSaving) or account.fixed.any() or leaves.spread is not None:
        raise NotCovered("the peer has sums and repeat savings only")
    if sum(len(node.events) for node in prepared.circuit.nodes) * len(leaves.weights) > MOST_VARIABLES:
        return Answer("not run", None, None, 0.0)
    scip = Model()
    scip.hideOutput()
    scip.setParam("limits/time", time_limit)
    picks = [[scip.addVar(vtype="B") for _ in range(count)] for count in prepared.counts]
    for options in picks:
        scip.addCons(quicksum(options) == 1)
    _add_limits(scip, prepared, picks)
    tops = [_reliability(scip, prepared, picks, scenario) for scenario in range(len(leaves.weights))]
    scip.setObjective(_weighed(leaves.weights, tops), "maximize")

    began = time.perf_counter()
    scip.optimize()
    seconds = time.perf_counter() - began
    plan = [int(np.argmax([scip.getVal(x) for x in xs])) for xs in picks] if scip.getNSols() else None
    status = "time limit" if scip.getStatus() == "timelimit" else scip.getStatus()
    return Answer(status, plan, min(1.0, scip.getDualbound()), seconds)


def _weighed(weights: np.ndarray, variables: list[Any]) -> Any:
    """Weights past the last variable are padding."""
    from pyscipopt import quicksum

    return quicksum(weight * x for weight, x in zip(weights.tolist(), variables, strict=False))


def _add_limits(scip: Any, prepared: Prepared, picks: list[list[Any]]) -> None:
    """A repeat-saving group gets a binary for each of its sizes."""
    account = prepared.tables.account
    terms = list(zip(account.amounts, picks, strict=True))
    if (savings := account.rule(RepeatSaving)) is not None:
        for group, curve in enumerate(savings.curves):
            members = [picks[i][o] for i, o in np.argwhere((savings.group == group) & prepared.is_open)]
            sizes = [scip.addVar(vtype="B") for _ in range(len(members) + 1)]
            scip.addCons(sum(sizes) == 1)
            scip.addCons(_weighed(np.arange(len(sizes)), sizes) == sum(members))
            terms.append((curve, sizes))
    for resource in np.flatnonzero(np.isfinite(account.limits)):
        total = sum(_weighed(amounts[:, resource], binaries) for amounts, binaries in terms)
        scip.addCons(total <= float(account.limits[resource]))


def _reliability(scip: Any, prepared: Prepared, picks: list[list[Any]], scenario: int) -> Any:
    def named(expression: Any) -> Any:
        variable = scip.addVar(lb=0, ub=1)
        scip.addCons(variable == expression)
        return variable

    circuit, up = prepared.circuit.joined(), prepared.tables.leaves.up[..., scenario]
    chances: list[dict[int, Any]] = []
    for node in circuit.nodes:
        if isinstance(node, Leaf):
            events = [_weighed(up[node.variable, :, event], picks[node.variable]) for event in node.events]
        else:
            selector, rest = chances[node.selector], chances[node.rest]
            events = [
                sum(
                    (selector[condition] - selector[following]) * rest[outcome]
                    for (condition, outcome), (following, _) in pairwise((*steps, (NEVER, NEVER)))
                )
                for steps in node.events
            ]
        chances.append(dict(enumerate(map(named, events))) | {NEVER: 0.0, ALWAYS: 1.0})
    [top] = circuit.factors
    return chances[top.node][top.events[-1]]
