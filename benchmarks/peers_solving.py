"""Peers that choose a plan: SCIP on the MINLP, HiGHS on stage patterns, and pymoo's genetic algorithm.

Each times only its search. Building the model, and listing the patterns, is left out in its favour.
"""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.plain_model import Answer, PlainModel, at_least, fold

POPULATION, GENERATIONS = 100, 200
LOG_SCALE = 1e5
"""Patterns differ in log reliability by less than HiGHS's absolute tolerances, unless scaled."""


def scip_minlp(model: PlainModel, time_limit: float) -> Answer:
    """Most reliability: a binary for each option, and a variable for each block's reliability."""
    from pyscipopt import Model, quicksum

    scip = Model()
    scip.hideOutput()
    scip.setParam("limits/time", time_limit)
    picks = [[scip.addVar(vtype="B") for _ in table.T] for table in model.options]

    def chosen(component: int, row: int) -> Any:
        return quicksum(a * x for a, x in zip(model.options[component][row], picks[component], strict=True))

    def named(expression: Any) -> Any:
        variable = scip.addVar(lb=0, ub=1)
        scip.addCons(variable == expression)
        return variable

    components = range(len(picks))
    for options in picks:
        scip.addCons(quicksum(options) == 1)
    for row, limit in ((1, model.time_limit), (2, model.cost_limit)):
        if limit < math.inf:
            scip.addCons(quicksum(chosen(index, row) for index in components) <= limit)
    chances = [named(chosen(index, 0)) for index in components]
    scip.setObjective(fold(model.structure, chances, lambda k, of: named(at_least(k, of))), "maximize")

    began = time.perf_counter()
    scip.optimize()
    seconds = time.perf_counter() - began
    plan = [int(np.argmax([scip.getVal(x) for x in xs])) for xs in picks] if scip.getNSols() else None
    status = "time limit" if scip.getStatus() == "timelimit" else scip.getStatus()
    return Answer(status, plan, scip.getDualbound(), seconds)


def working_patterns(model: PlainModel, needed: int, members: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """A stage's choices [P, members] that can work, and their -log reliability, time and cost [P, 3]."""
    tables = [model.options[index] for index in members]
    choices = np.indices([table.shape[1] for table in tables]).reshape(len(members), -1).T
    chosen = np.array([table[:, column] for table, column in zip(tables, choices.T, strict=True)])
    reliability = at_least(needed, list(chosen[:, 0]))
    works = (chosen[:, 0] > 0).sum(0) >= needed
    amounts = np.column_stack([-np.log(reliability[works]), chosen[:, 1:, works].sum(0).T.round(9)])
    return choices[works], amounts


def stage_patterns(model: PlainModel, needed: int, members: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Those of `working_patterns` that no other dominates."""
    choices, amounts = working_patterns(model, needed, members)
    order = np.lexsort(amounts.T[::-1])
    choices, amounts = choices[order], amounts[order]
    _, times, costs = amounts.T
    beaten = np.triu((times[:, None] <= times) & (costs[:, None] <= costs), 1).any(0)
    return choices[~beaten], amounts[~beaten]


class HighsRun(NamedTuple):
    status: str
    values: np.ndarray | None  # of the variables, if it has a feasible solution
    bound: float
    seconds: float


def run_highs(highs: Any) -> HighsRun:
    import highspy

    began = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - began
    info = highs.getInfo()
    is_feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if is_feasible else None
    status = highs.modelStatusToString(highs.getModelStatus()).lower().removesuffix(" reached")
    return HighsRun(status, values, info.mip_dual_bound, seconds)


class PatternModel:
    """HiGHS picks one pattern for each stage, at zero gap, under the limits and the floor."""

    def __init__(self, model: PlainModel) -> None:
        import highspy

        self._stages, self._size = model.stages(), len(model.options)
        self._patterns = [stage_patterns(model, *stage) for stage in self._stages]
        self._starts = np.cumsum([0, *(len(choices) for choices, _ in self._patterns)], dtype=np.int32)
        self._amounts = np.concatenate([amounts for _, amounts in self._patterns])
        count = len(self._amounts)
        self._columns = columns = np.arange(count, dtype=np.int32)
        most_risk = -LOG_SCALE * math.log(model.floor) if model.floor else math.inf

        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.addVars(count, np.zeros(count), np.ones(count))
        highs.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger))
        ones = np.ones(len(self._stages))
        highs.addRows(len(ones), ones, ones, count, self._starts[:-1], columns, np.ones(count))
        rows = (self._amounts * (LOG_SCALE, 1, 1)).T
        for row, limit in zip(rows, (most_risk, model.time_limit, model.cost_limit), strict=True):
            if limit < math.inf:
                highs.addRow(-math.inf, limit, count, columns, row.copy())

    def least(self, weights: Sequence[float], time_limit: float) -> Answer:
        """The least weighted sum of risk, time and cost. The answer's bound is on that sum."""
        highs = self._highs
        highs.setOptionValue("time_limit", float(time_limit))
        highs.changeColsCost(len(self._columns), self._columns, self._amounts @ weights)
        run, plan = run_highs(highs), None
        if run.values is not None:
            shares = np.split(run.values, self._starts[1:-1])
            chosen = np.zeros(self._size, int)
            for (_, members), (choices, _), share in zip(self._stages, self._patterns, shares, strict=True):
                chosen[members] = choices[share.argmax()]
            plan = chosen.tolist()
        return Answer(run.status, plan, run.bound, run.seconds)


def highs_two_phase(model: PlainModel, time_limit: float) -> Answer:
    """One pattern for each stage, at zero gap."""
    weights = {"max_reliability": (LOG_SCALE, 0, 0), "min_time": (0, 1, 0), "min_cost": (0, 0, 1)}
    answer = PatternModel(model).least(weights[model.objective], time_limit)
    if model.objective != "max_reliability":
        return answer
    return answer._replace(bound=math.exp(-max(answer.bound or 0, 0) / LOG_SCALE))


def pymoo_genetic(model: PlainModel, time_limit: float) -> Answer:
    """Most reliability, by pymoo's operators for integer variables, scoring a generation at a time."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.collection import TerminationCollection
    from pymoo.termination.max_gen import MaximumGenerationTermination
    from pymoo.termination.max_time import TimeBasedTermination

    class Maintenance(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            reliability, times, costs = model.score(x.astype(int))
            out["F"] = 1 - reliability
            out["G"] = np.column_stack([times / model.time_limit - 1, costs / model.cost_limit - 1])

    last = np.array([table.shape[1] - 1 for table in model.options])
    problem = Maintenance(n_var=len(last), n_obj=1, n_ieq_constr=2, xl=0, xu=last, vtype=int)
    algorithm = GA(
        pop_size=POPULATION,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        mutation=PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        eliminate_duplicates=True,
    )
    stop = TerminationCollection(MaximumGenerationTermination(GENERATIONS), TimeBasedTermination(time_limit))
    began = time.perf_counter()
    best = minimize(problem, algorithm, stop, seed=0).X
    seconds = time.perf_counter() - began
    if best is None:
        return Answer("unknown", None, None, seconds)
    return Answer("feasible", np.atleast_2d(best)[0].astype(int).tolist(), None, seconds)
