"""Networks and shared components: each way of lowering them against answers that are found another way."""

import itertools
import math
import random

import numpy as np
import pytest
import random_problems
import reference
from test_layers import by_layers
from test_structures import grid

import selmaint_jax as sm
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.structure import shared, tied
from selmaint_jax.lowering.structure.circuit import Gate, Leaf
from selmaint_jax.lowering.structure.layers import layered
from selmaint_jax.lowering.structure.lower import lower_structure
from selmaint_jax.lowering.structure.parts import children_first
from selmaint_jax.lowering.structure.size_caps import SizeCaps
from selmaint_jax.lowering.structure.system import System

WIND = {0: 0.2, 0.37: 0.1, 1.113: 0.15, 2.9: 0.25, 3.6: 0.3}


def graded(chances):
    return {"capacity": [*chances], "transitions": [[*chances.values()]] * len(chances), "state": 0}


def edge(start, end, via, directed=False):
    return {"from": str(start), "to": str(end), "via": via, "directed": directed}


def network(edges):
    return {"network": {"source": "s", "sink": "t", "edges": edges}}


def plant(structure, components, demand=1, **sections):
    return {"structure": structure, "components": components, "mission": {"demand": demand}, **sections}


def assert_agrees_with_reference(spec, plan):
    problem, expected = sm.Problem(**spec), reference.evaluate(spec, plan)
    scored = sm.evaluate(problem, plan)
    assert scored.reliability == pytest.approx(expected.reliability, abs=1e-8)
    assert scored.unreliability == pytest.approx(expected.unreliability, abs=1e-8)
    found = sm.output_distribution(problem, plan)
    chances = dict(zip(found.outputs, found.probabilities, strict=True))
    for output in {*chances, *expected.distribution}:
        assert chances.get(output, 0) == pytest.approx(expected.distribution.get(output, 0), abs=1e-8)
    leaves = [node.variable for node in prepare(problem).circuit.nodes if isinstance(node, Leaf)]
    assert sorted(leaves) == list(range(len(problem.resolved)))


@pytest.fixture
def conditioned(monkeypatch):
    """Small diagrams count as too large, so that small plants are conditioned. Lists what gets given."""
    given, original = [], tied._conditioned
    monkeypatch.setattr(shared, "FIRST_BUDGET", 1)
    monkeypatch.setattr(tied, "_LOOSE_TIE", 0)
    monkeypatch.setattr(tied, "_conditioned", lambda *args: given.extend(args[2][:1]) or original(*args))
    return given


def tangle(seed):
    """A small network with loops, dead ends, one-way and shared edges, and nodes that fail."""
    rng = random.Random(seed)
    alike = rng.random() < 0.5
    components = {
        f"C{i}": {"reliability": rng.uniform(0.3, 0.95), "capacity": 1 if alike else rng.choice([1, 2, 3.5])}
        for i in range(rng.randint(5, 11))
    }
    if not alike:
        components["C0"] = graded({rng.choice([0, 0.5]): 0.2, 1.5: 0.3, 4: 0.5})
    vias = [*components, *rng.choices(["C0", "C1", "C2"], k=rng.choice([0, 0, 2, 6]))]
    rng.shuffle(vias)
    vertices = ["s", "t", *"abcde"[: rng.randint(2, 5)]]
    split = rng.sample(vertices[2:], rng.choice([0, 1, 2]))
    edges, one_way = [edge(v, v + "'", vias.pop(), True) for v in split], rng.choice([0, 0.3, 0.8])
    route = list(itertools.pairwise(["s", *vertices[2:], "t"]))
    for via in vias:
        a, b = route.pop() if len(vias) >= len(vertices) and route else rng.sample(vertices, 2)
        ways = [(a, b)] if rng.random() < one_way else [(a, b), (b, a)]
        if {a, b} & {*split} or len(ways) == 1:
            edges += [edge(u + "'" * (u in split), v, via, True) for u, v in ways]
        else:
            edges.append(edge(a, b, via))
    edges += [edge("s", rng.choice(vertices[2:]), "C3"), edge(rng.choice(vertices[2:]), "t", "C4")]
    return plant(network(edges), components, [1, 2] if alike else [0.5, 1.5, 3, 4.5])


def test_small_networks_agree_with_the_reference():
    for seed in range(120):
        assert_agrees_with_reference(tangle(seed), {})


def test_conditioned_networks_agree_with_the_reference(conditioned):
    for seed in range(120, 180):
        assert_agrees_with_reference(tangle(seed), {})
    assert len(conditioned) > 30


def test_conditioned_plants_of_every_feature_agree_with_the_reference(conditioned):
    for seed in range(60):
        extras = ["fixed", "multi_state", "capacities", "levels", "network", "dependencies", "propagation"]
        spec = random_problems.draw(
            seed, components=7, features={"shared", *random.Random(seed).sample(extras, 4)}
        )
        assert_agrees_with_reference(spec, random_problems.random_plan(spec, random.Random(seed)))
    assert len(conditioned) > 30


@pytest.mark.parametrize("seed", [10, 13, 16, 20])
def test_sums_of_sums_under_a_condition_have_layers(conditioned, seed):
    """With and without the bus, a branch has some events in common, which are stored once."""
    rng, components = random.Random(seed), {"bus": {"reliability": 0.9, "capacity": 100}}

    def part(capacity):
        components[name := f"C{len(components)}"] = {"reliability": 0.9, "capacity": capacity}
        return name

    def branch(depth):
        if depth:
            return {"series": [part(50), {"parallel": [branch(depth - 1), branch(depth - 1)]}]}
        source = part(rng.randint(1, 3))
        return {"series": ["bus", source]} if rng.random() < 0.5 else source

    problem = sm.Problem(**plant(branch(3), components, rng.randint(4, 9)))
    circuit, leaves = prepare(problem).circuit.joined(), prepare(problem).tables.leaves
    up, _ = by_layers(layered(circuit, circuit.factors[0], 1000), leaves.up[:, 0], leaves.down[:, 0])
    assert conditioned
    assert up[:, 0] == pytest.approx(sm.evaluate(problem).reliability, rel=1e-12)


def test_a_block_may_be_a_network_whose_edges_never_fail():
    blocks = {"pipe": {"network": {"source": "s", "sink": "t", "edges": [{"from": "s", "to": "t"}]}}}
    problem = sm.Problem(
        structure={"series": ["a", "pipe"]}, blocks=blocks, components={"a": {"reliability": 0.9}}
    )
    assert sm.evaluate(problem, {}).reliability == pytest.approx([0.9])


def test_a_network_without_a_path_gives_nothing():
    edges = [edge("s", "a", "A"), edge("t", "a", "B", directed=True)]
    spec = plant({"parallel": [network(edges), "C"]}, {name: {"reliability": 0.9} for name in "ABC"})
    assert_agrees_with_reference(spec, {})


def farm(strings, length, *, rings=False, supplies=("wind",), cable=1000, blocks=None, actions=None):
    """Strings of turbines that feed a substation; a ring has a cable back from its far end too."""
    rng = random.Random(strings)
    components, edges = {"wind": graded(WIND)}, []

    def part(name, capacity):
        components[name] = {"reliability": rng.uniform(0.95, 0.995), "capacity": capacity} | (actions or {})
        return name

    for s in range(strings):
        for i in range(length):
            turbine = {"series": [*supplies, part(f"T{s}.{i}", 3.6)]}
            edges.append(edge("s", f"{s}.{i}", turbine, directed=True))
            edges.append(edge(f"{s}.{i}", f"{s}.{i - 1}" if i else "station", part(f"C{s}.{i}", cable)))
        if rings:
            edges.append(edge(f"{s}.{length - 1}", "station", part(f"R{s}", cable)))
    edges += [edge("station", "t", part(f"export{i}", 2.0 * strings * length)) for i in range(2)]
    for name in ("control", "spare") if blocks else ():
        part(name, 1000)
    return plant(network(edges), components, round(2.5 * strings * length), blocks=blocks or {})


def assert_agrees_with_sampling(problem, plan=None, samples=4000):
    [exact] = sm.evaluate(problem, plan or {}).reliability
    [sampled] = sm.monte_carlo(problem, plan or {}, samples).reliability
    assert 0.05 < exact < 0.98
    assert sampled == pytest.approx(exact, abs=4 * (exact * (1 - exact) / samples) ** 0.5)


def test_a_farm_under_one_wind_is_a_mixture_of_convolutions():
    strings, length = 12, 9
    spec = farm(strings, length)
    works = {name: component.get("reliability") for name, component in spec["components"].items()}
    running = np.ones(1)  # the chance of each number of turbines that work and are connected
    for s in range(strings):
        string = np.ones(1)
        for i in reversed(range(length)):
            turbine, cable = works[f"T{s}.{i}"], works[f"C{s}.{i}"]
            string = cable * np.convolve(string, [1 - turbine, turbine])
            string[0] += 1 - cable
        running = np.convolve(running, string)
    enough = sum(p * running[x * np.arange(len(running)) >= 270].sum() for x, p in WIND.items())
    problem = sm.Problem(**spec)
    assert sm.evaluate(problem).reliability == pytest.approx(
        [enough * works["export0"] * works["export1"]], rel=1e-12
    )
    assert "flow" not in {part.kind for part in children_first(System(problem).top)}


def test_rings_of_thin_cables_under_a_wind_and_a_shared_block():
    blocks = {"grid": {"parallel": ["control", "spare"]}}
    spec = farm(6, 8, rings=True, supplies=("wind", "grid"), cable=20, blocks=blocks)
    assert_agrees_with_sampling(sm.Problem(**spec))


def test_a_conditioned_farm_is_solved_and_scored_in_batches(conditioned):
    renewal = {"actions": [{"name": "renew", "reliability": 0.999, "cost": 1}]}
    spec = farm(2, 2, actions=renewal) | {"budget": {"cost": 2}}
    problem = sm.Problem(**spec)
    result = sm.solve(problem)
    assert conditioned
    assert result.status == "optimal"
    assert result.value == pytest.approx(reference.optimum(spec).value, rel=1e-12)
    batch = sm.evaluate(problem, np.array([problem.plan_indices(plan) for plan in ({}, result.plan)]))
    assert batch.reliability[:, 0] == pytest.approx(
        [reference.evaluate(spec, {}).reliability[0], result.value]
    )


def mesh(nodes, seed, link=None):
    """Failing nodes, each joined to its four nearest by links that share one component or have their own."""
    rng = random.Random(seed)
    places = sorted((rng.random(), rng.random()) for _ in range(nodes))
    components = {f"N{i}": {"reliability": 0.85} for i in range(nodes)}
    edges = [edge(f"{i} in", f"{i} out", f"N{i}", True) for i in range(nodes)]
    edges += [edge("s", "0 in", "N0", True), edge(f"{nodes - 1} out", "t", f"N{nodes - 1}", True)]
    nearest = [sorted(range(nodes), key=lambda j: math.dist(place, places[j]))[1:5] for place in places]
    pairs = {(min(i, j), max(i, j)) for i in range(nodes) for j in nearest[i]}
    for i, j in sorted(pairs):
        components[via := link or f"L{i}-{j}"] = {"reliability": 0.97}
        edges += [edge(f"{i} out", f"{j} in", via, True), edge(f"{j} out", f"{i} in", via, True)]
    rng.shuffle(edges)
    return plant(network(edges), components)


@pytest.mark.parametrize(("nodes", "link"), [(70, "link"), (60, None)])
def test_meshes_with_failing_nodes(nodes, link):
    assert_agrees_with_sampling(sm.Problem(**mesh(nodes, 1, link)), samples=2000)


def test_the_order_of_a_grid_is_found_however_it_is_written():
    spec = grid(5).to_dict()
    random.Random(0).shuffle(spec["structure"]["network"]["edges"])
    circuit = lower_structure(sm.Problem(**spec), SizeCaps())
    assert max(len(node.events) for node in circuit.nodes if isinstance(node, Gate)) <= 60
    assert_agrees_with_sampling(grid(7), samples=2000)


def test_a_wide_network_is_refused():
    with pytest.raises(sm.ProblemError, match="decision diagram passes the limit"):
        sm.evaluate(grid(12))


def test_too_many_conditions_leave_the_work_to_a_diagram(conditioned):
    problem = sm.Problem(**farm(2, 2))
    lower_structure(problem, SizeCaps(conditions=2))
    assert not conditioned
    lower_structure(problem, SizeCaps())
    assert conditioned
