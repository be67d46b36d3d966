"""What plugs into the three seams gets right answers from every engine, with no other change."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import random_problems
from enumeration_cases import force_tiles

import selmaint_jax as sm
from selmaint_jax.evaluator import neighbours
from selmaint_jax.evaluator.compiled.batch import score_many
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.reliability import reliability
from selmaint_jax.lowering.choices import Weighted
from selmaint_jax.lowering.resources import lower
from selmaint_jax.lowering.resources.account import COST
from selmaint_jax.lowering.resources.rule import Rule
from selmaint_jax.lowering.scenarios import Scenarios
from selmaint_jax.lowering.structure.chance_programs import chance_program
from selmaint_jax.lowering.structure.circuit import Leaf
from selmaint_jax.lowering.variables import Variables, joint_options
from selmaint_jax.solvers.bounds.chords import highest_risks, mission_risk
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.methods import METHODS
from selmaint_jax.solvers.search import Search

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")


def every_plan(prepared):
    return joint_options(prepared.counts).T


def assert_engines_agree(prepared, wanted, monkeypatch, *, compiled):
    """`wanted` holds the true scores of every plan."""
    plans, goal = every_plan(prepared), Goal.of(prepared)
    found = [(prepared.score_few(plans), wanted)] + (
        [(score_many(prepared, plans), wanted)] if compiled else []
    )
    monkeypatch.setattr(neighbours, "_DIRECT_VALUES", 0)
    changes = plans[len(plans) // 2], *np.nonzero(prepared.is_open)
    found.append(
        (
            neighbours.score_changes(prepared, *changes),
            prepared.score_few(neighbours.neighbour_plans(*changes)),
        )
    )
    for scores, expected in found:
        for array, other in zip(scores[:3], expected[:3], strict=True):
            np.testing.assert_allclose(array, other, rtol=1e-9, atol=1e-12)

    least = np.where(wanted.feasible, goal.losses(wanted), np.inf).min()
    force_tiles(monkeypatch)
    for name in ("auto", "frontier", "branch-and-bound", "exhaustive", "greedy"):
        search = Search(prepared, goal)
        METHODS[name].run(search)
        assert search.lower <= least * (1 + 1e-9) <= search.best.loss * (1 + 2e-9), name
        if METHODS[name].is_exact:
            assert search.proven if least < math.inf else search.lower == math.inf, name


class _PermitTables(NamedTuple):
    acts: np.ndarray


class Permits(_PermitTables, Rule):
    """A permit costs 2.5 and covers two actions. It gives only what a rule must."""

    name = "permits"

    @classmethod
    def lower(cls, problem, draft):
        return cls(draft.acts)

    def charge(self, choice, totals):
        return (
            2.5 * choice.xp.ceil(choice.total(self.acts) / 2)[:, None] * (np.arange(totals.shape[1]) == COST)
        )


@pytest.mark.parametrize("seed", range(30))
def test_a_new_resource_rule(seed, monkeypatch):
    spec = random_problems.draw(seed)
    plain = prepare(sm.Problem(**spec))
    plans = every_plan(plain)
    wanted = plain.score_few(plans)
    wanted.totals[:, COST] += 2.5 * np.ceil(
        plain.tables.account.acts[np.arange(plans.shape[1]), plans].sum(axis=1) / 2
    )
    wanted.feasible[:] &= wanted.totals[:, COST] <= plain.tables.account.ceilings[COST]

    monkeypatch.setattr(lower, "RULES", (*lower.RULES, Permits))
    assert_engines_agree(prepare(sm.Problem(**spec)), wanted, monkeypatch, compiled=seed < 2)


def test_a_new_rule_has_its_line_in_the_cost_breakdown(monkeypatch):
    monkeypatch.setattr(lower, "RULES", (*lower.RULES, Permits))
    pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "cost": 3}]}
    parts = sm.evaluate(sm.Problem(structure="A", components={"A": pump}), {"A": "service"}).cost_breakdown
    assert {name: amount for name, amount in parts.items() if amount} == {"actions": 3, "permits": 2.5}


def with_pairs(spec):
    """The problem with each component that no trigger knows paired with a twin, as one variable.

    A pair is two components in series, so the same plant can be written out for comparison. The twins
    come first and in reverse, so that no variable has its components' numbers.
    """
    parts = random_problems.resolved_components(spec)
    paired = [name for name, part in parts.items() if "transitions" not in part][:2]
    paired = [name for name in paired if all(name != d["trigger"] for d in spec.get("dependencies", ()))]
    twins = {f"{name}-twin": spec["components"][name] for name in reversed(paired)}
    renamed = {f"{name}-own" if name in paired else name: own for name, own in spec["components"].items()}
    written = spec | {
        "components": twins | renamed,
        "blocks": spec.get("blocks", {})
        | {name: {"series": [f"{name}-own", f"{name}-twin"]} for name in paired},
        "dependencies": [
            d | {"isolates": [f"{name}-own" if name in paired else name for name in d["isolates"]]}
            for d in spec.get("dependencies", ())
        ],
    }
    apart = prepare(sm.Problem(**written))
    place = list(apart.options).index
    members = [[place(f"{n}-own"), place(f"{n}-twin")] if n in paired else [place(n)] for n in parts]
    variables, leaves = Variables.of(members, apart.counts), apart.tables.leaves
    up = np.zeros((len(members), variables.sizes.max(), *leaves.up.shape[2:]))
    for table, own in zip(up, members, strict=True):
        options = joint_options(apart.counts[own])
        table[:] = np.resize(leaves.up[np.array(own)[:, None], options].prod(axis=0), table.shape)
    original = prepare(sm.Problem(**spec))
    circuit = original.circuit
    assert sum(isinstance(node, Leaf) for node in circuit.nodes) == len(members)
    joint = apart.with_leaves(leaves._replace(up=up, down=1 - up, variables=variables))
    program = chance_program(circuit.joined(), *up.shape[::2])
    return apart, replace(joint, circuit=circuit, program=program, system=original.system)


@pytest.mark.parametrize("seed", range(30))
def test_variables_of_several_components(seed, monkeypatch):
    apart, joint = with_pairs(random_problems.draw(seed, components=4, without=["shared_saving"]))
    assert_engines_agree(joint, apart.score_few(every_plan(apart)), monkeypatch, compiled=seed < 3)


def test_gradients_reach_the_members_of_a_variable():
    apart, joint = with_pairs(random_problems.draw(1, components=4, features=[]))
    assert len(joint.variables.sizes) < len(joint.counts)
    weights = apart.is_open / apart.counts[:, None]

    def gradient(prepared):
        def top(weights):
            return reliability(prepared.program, prepared.tables.leaves, Weighted(weights[:, None], jnp))[0][
                0, -1
            ]

        with jax.enable_x64(True):
            raw = np.asarray(jax.jit(jax.grad(top))(weights))
        return np.where(apart.is_open, raw - raw[:, :1], 0)  # along rows that sum to 1

    assert gradient(apart).any()
    np.testing.assert_allclose(gradient(joint), gradient(apart), atol=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_scenarios_in_no_order(seed, monkeypatch):
    spec = random_problems.draw(
        seed, components=6, features=["resources", "capacities", *["shared"] * (seed % 2)]
    )
    spec["mission"]["duration"] = {
        "discrete": {"values": [1, 5, 20, 60], "probabilities": [0.4, 0.3, 0.2, 0.1]}
    }
    ordered = prepare(sm.Problem(**spec))
    leaves = ordered.tables.leaves
    harshest_first = leaves._replace(
        up=leaves.up[..., ::-1],
        down=leaves.down[..., ::-1],
        scenarios=Scenarios.unordered(leaves.weights[::-1]),
    )
    wanted = ordered.score_few(every_plan(ordered))
    assert_engines_agree(ordered.with_leaves(harshest_first), wanted, monkeypatch, compiled=False)


def test_a_scenarios_highest_risk_trusts_only_its_own_chain():
    scenarios = Scenarios(  # two chains of two
        weights=np.array([0.15, 0.15, 0.35, 0.35]),
        chain_ends=np.array([2, 2, 4, 4]),
        chain_weights=np.array([0.3, 0.15, 0.7, 0.35]),
    )
    lowest = np.zeros((1, 4))
    for first, second in itertools.product([(0, 0), (0, 3), (2, 2)], repeat=2):
        risks = np.array([[*first, *second]], float)
        highest = highest_risks(lowest, scenarios, mission_risk(risks, scenarios.weights, np), np)
        assert (risks <= highest).all()
        if first == (0, 0) and second == (2, 2):  # the chain makes the bound exact
            assert highest[0, 2] == pytest.approx(2)
