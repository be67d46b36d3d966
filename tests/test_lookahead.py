"""The exact route of `lookahead`, against a plain recursion and against simulation."""

import itertools
import math
import pickle

import jax
import numpy as np
import pytest
import random_problems
import reference_ahead
from reference_ahead import Recursion

import selmaint_jax as sm
from benchmarks.lookahead import ageing_plant, graded_plant
from selmaint_jax.analysis.lookahead.exact import break_planner, kernels, process, recovery
from selmaint_jax.analysis.lookahead.exact.auxiliary_problems import Move
from selmaint_jax.analysis.lookahead.exact.plan_diagram import OVER_LIMIT, plan_diagram
from selmaint_jax.analysis.lookahead.exact.size_caps import Pace
from selmaint_jax.analysis.lookahead.lookahead import lookahead_policy
from selmaint_jax.analysis.simulation.histories import play
from selmaint_jax.analysis.simulation.one_break import decide
from selmaint_jax.analysis.simulation.runs import NONE
from selmaint_jax.evaluator.prepared import prepare

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.ProblemWarning")
SEEDS = (114, 118, 119, 123, 142, 143, 150, 152, 158, 164)


def as_simulate_plans(problem):
    actions = zip(problem.resolved.items(), decide(problem, "auto", 60, 0).actions[0], strict=True)
    return {name: "none" if at == NONE else component.actions[at].name for (name, component), at in actions}


def checked(spec, missions=3):
    result, plain = sm.lookahead(sm.Problem(**spec), missions, method="exact"), Recursion(spec, missions)
    best = pytest.approx(plain.value(plain.start, missions), rel=1e-8, abs=1e-14)
    [first] = [one for one in plain.allowed(plain.start, True) if one.plan == result.plan]
    assert result.value == best and plain.value_of(first, plain.start, missions) == best
    alone = plain.value(plain.start, missions, as_simulate_plans)
    assert result.one_break_value == pytest.approx(alone, rel=1e-8, abs=1e-14)
    assert (result.standard_error, result.bound, result.method) == (0, result.value, "exact")
    return result


def worn(**changes):
    """Three ageing components, of which the break can replace two."""
    spec = ageing_plant(3, 1)
    spec["structure"] = {"k_of_n": {"k": 2, "of": list(spec["components"])}}
    spec["break"]["duration"] = 7
    return spec | changes


def test_random_problems_agree_with_a_plain_recursion():
    results = [checked(reference_ahead.draw(seed)) for seed in SEEDS]
    assert sum(result.saving > 0 for result in results) >= len(results) / 2


@pytest.mark.parametrize("averaging", ["system", "component"])
@pytest.mark.parametrize("law", ["discrete", "uniform"])
def test_random_missions(law, averaging):
    spec = ageing_plant(2, 3)
    lengths = (
        {"values": [20, 60], "probabilities": [0.7, 0.3]} if law == "discrete" else {"min": 5, "max": 90}
    )
    spec["mission"] |= {"duration": {law: lengths}, "averaging": averaging}
    for part in spec["components"].values() if law == "uniform" else ():
        part["life"] = {"exponential": {"mean": 80}}
        part["actions"].append({"name": "patch", "age_factor": 1, "hazard_factor": 2, "cost": 2})
    checked(spec)


def test_floors_hold_wherever_they_can():
    spec = worn()
    spec["break"]["duration"] = 4
    free = sm.lookahead(sm.Problem(**spec), 3)
    spec["mission"]["min_reliability"] = 0.99
    floored = checked(spec)
    assert floored.status == "optimal" and floored.value > free.value


def test_pins_and_required_work_hold_for_this_break_only():
    spec = worn(pins={"C0": "none"})
    spec["components"]["C1"]["required"] = True
    result = checked(spec)
    assert (result.plan["C0"], result.plan["C1"]) == ("none", "replace") and "pins" in result.notes[-1]
    assert "C0" in [job.component for job in result.deferred]


def test_required_work_that_does_not_fit_is_given_up_and_said_so():
    spec = worn()
    for part in spec["components"].values():
        part["required"] = True
    result = checked(spec)
    assert result.status == "infeasible" and "requires an action" in result.evaluation.violations[0]


def test_crews():
    spec = worn()
    spec["break"] = {"duration": 4, "crews": {"own": {"rate": 2}, "hired": {"hire": 15, "time_factor": 0.5}}}
    result = checked(spec)
    assert result.saving > 0 and len(result.schedule) == sum(a != "none" for a in result.plan.values())


@pytest.mark.parametrize("objective", ["max_ready", "min_total_cost"])
def test_fleets(objective):
    spec = ageing_plant(1, 2) | {"objective": objective, "structure": "C0"}
    spec["break"]["duration"] = 4
    units = {"T1": {"C0": {"age": 90}}, "T2": {"C0": {"failed": True}}, "T3": {"C0": {"age": 30}}}
    checked(spec | {"fleet": {"units": units, "need": 2, "each_min_reliability": 0.5}})


def test_a_stranded_system_is_repaired_as_simulate_does(monkeypatch):
    spec = worn(objective="max_reliability", structure={"series": ["C0", "C1", "C2"]})
    spec["break"]["duration"] = 4
    spec["mission"]["duration"] = 90
    assert checked(spec).notes == []
    monkeypatch.setattr(recovery, "_MOST_SOLVES", 0)
    assert "too many" in sm.lookahead(sm.Problem(**spec), 4).notes[0]


@pytest.mark.parametrize("seed", range(24))
def test_the_diagram_holds_the_plans_that_fit_with_their_costs(seed):
    spec = random_problems.draw(seed, components=6, without=["required", "random_mission", "dependencies"])
    spec["mission"]["failure_cost"] = 1
    problem = sm.Problem(**spec | {"objective": "min_total_cost"})
    moves = [
        [
            Move(NONE),
            *(Move(part.actions.index(a), int(part.state or part.failed)) for a in part.open_actions[1:]),
        ]
        for part in problem.resolved.values()
    ]
    plans = np.array(list(itertools.product(*(range(len(own)) for own in moves))))
    balances, costs, fits = np.zeros(len(plans), int), 0, True
    for layer, move in zip(plan_diagram(problem, moves, Pace(math.inf, print)), plans.T, strict=True):
        costs, balances = costs + layer.costs[balances, move], layer.following[balances, move]
        fits &= balances != OVER_LIMIT
    totals = prepare(problem).score_few(plans).totals
    np.testing.assert_array_equal(fits, (totals <= prepare(problem).tables.account.ceilings).all(axis=1))
    np.testing.assert_allclose(costs[fits], totals[fits, 0], rtol=1e-12)


def test_simulating_the_policy_reproduces_its_losses_and_its_waiting_jobs():
    problem, runs = sm.Problem(**worn()), 40_000
    result = sm.lookahead(problem, 4)
    first, policy, _ = pickle.loads(pickle.dumps(lookahead_policy(problem, 4)))
    played = play(problem, first, policy, 4, runs, 0)
    errors = played.loss.std(axis=1) / math.sqrt(runs)
    assert (abs(played.loss.mean(axis=1) - result.losses) <= 4 * errors + 1e-9).all()
    assert result.saving > 4 * errors.sum() and result.deferred
    for job in result.deferred:
        acted = played.actions[..., list(problem.resolved).index(job.component)] != NONE
        is_first = acted & (acted.cumsum(axis=0) == 1)
        np.testing.assert_allclose(is_first.mean(axis=1), job.chances, atol=0.01)


def test_blocks_and_compilation_change_nothing(monkeypatch):
    spec = graded_plant(2, 0)
    spec["mission"]["min_reliability"] = 0.97
    spec["break"]["duration"] = 2
    whole, launches, run = sm.lookahead(sm.Problem(**spec), 4), {}, kernels.run

    def record_largest(kernel, _, *arguments):
        """Runs under NumPy, and keeps each kernel's largest arguments to be compiled below."""
        size = sum(np.size(leaf) for leaf in jax.tree.leaves(arguments[1:]))
        if size > launches.get(kernel, (0,))[0]:
            launches[kernel] = size, arguments
        return run(kernel, False, *arguments)

    monkeypatch.setattr(kernels, "run", record_largest)
    monkeypatch.setattr(break_planner, "_BLOCK", 4)
    monkeypatch.setattr(process, "_SCORED_AT_ONCE", 3)
    parted = sm.lookahead(sm.Problem(**spec), 4)
    assert (parted.losses, parted.one_break_losses) == (whole.losses, whole.one_break_losses)
    assert len(launches) == 4
    for kernel, (_, arguments) in launches.items():
        compiled, plain = (jax.tree.leaves(run(kernel, how, *arguments)) for how in (True, False))
        for ours, theirs in zip(compiled, plain, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-14)
        with jax.enable_x64(True):
            text = jax.export.export(kernels.compiled(kernel), platforms=["cuda"])(*arguments).mlir_module()
        assert "stablehlo.case" not in text and "stablehlo.if" not in text


@pytest.mark.parametrize("objective", ["max_reliability", "min_total_cost"])
def test_one_mission_gives_the_answer_of_solve_at_any_size(objective):
    problem = sm.Problem(**ageing_plant(40, 0) | {"objective": objective})
    result, solved = sm.lookahead(problem, 1), sm.solve(problem)
    loss = solved.unreliability[-1] if objective == "max_reliability" else solved.value
    assert (result.plan, result.status, result.saving) == (solved.plan, "optimal", 0)
    assert result.value == result.one_break_value == pytest.approx(loss, rel=1e-12)


def test_no_useless_work_is_planned():
    spec = worn(objective="max_reliability")
    spec["break"] = {}
    spec["components"]["C0"]["life"] = {"weibull": {"shape": 1, "scale": 50}}
    assert sm.lookahead(sm.Problem(**spec), 3).plan == {"C0": "none", "C1": "replace", "C2": "replace"}


def minimal_repair():
    spec = worn()
    spec["components"]["C1"]["actions"].append({"name": "patch", "when": "failed", "age_factor": 1})
    return spec


@pytest.mark.parametrize(
    ("spec", "settings", "cause"),
    [
        (minimal_repair(), {}, "'C1' can fail at any age, and 'patch' carries that age on"),
        (
            worn(mission={"duration": {"uniform": {"min": 1, "max": 9}}, "failure_cost": 9}),
            {},
            "random length",
        ),
        (ageing_plant(300, 0), {}, "mission 1 has about 1e143 states"),
        (ageing_plant(8, 0), {}, "mission 5 has .* more than the size cap"),
        (graded_plant(10, 0), {"missions": 50}, "states in all"),
        (worn(), {"time_limit": 0}, "time limit"),
        (worn(), {"missions": 0}, "missions must be a whole number"),
        (worn(), {"missions": 10**9}, "missions must be at most"),
        (worn(), {"method": "exakt"}, "did you mean 'exact'"),
        (worn(objective="min_cost", mission={"duration": 9, "min_reliability": 0.5}), {}, "under min_cost"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_cause(spec, settings, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        sm.lookahead(sm.Problem(**spec), **{"missions": 10, "method": "exact"} | settings)


def test_progress_rises_to_the_end_and_lets_an_interrupt_through():
    shares = []
    sm.lookahead(sm.Problem(**worn()), 4, progress=shares.append)
    assert shares == sorted(shares) and shares[0] < 0.5 < shares[-2] <= shares[-1] == 1

    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sm.lookahead(sm.Problem(**worn()), 4, progress=interrupt)


def test_auto_steps_down_and_says_why():
    result = sm.lookahead(sm.Problem(**minimal_repair()), 2, runs=4)
    assert (result.method, result.status, result.runs) == ("valued", "feasible", 4)
    assert "carries that age on" in result.reason


def test_standby_is_never_called_exact():
    with pytest.raises(sm.ProblemError, match="standby"):
        sm.lookahead(sm.Problem(**worn(structure={"standby": ["C0", "C1", "C2"]})), 2, method="exact")
