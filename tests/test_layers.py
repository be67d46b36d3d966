import itertools

import numpy as np
import pytest
from random_problems import draw

import selmaint_jax as sm
from selmaint_jax.evaluator.interpreter import run
from selmaint_jax.lowering.structure.chance_programs import chance_program
from selmaint_jax.lowering.structure.circuit import Circuit, Leaf, Signal
from selmaint_jax.lowering.structure.layers import FAILS, WORKS, layered
from selmaint_jax.lowering.structure.lower import lower_outputs, lower_structure
from selmaint_jax.lowering.structure.size_caps import SizeCaps
from selmaint_jax.lowering.structure.subtrees import collapsed, descend, measured

EVENTS = 6  # more than any drawn component has
STRUCTURAL = {"fixed", "multi_state", "capacities", "levels", "shared", "network"}


def drawn_chances(variables, seed):
    """[2, V, S, 3] of nested events: middling, all but certain, and all but impossible."""
    rng = np.random.default_rng(seed)
    ranks = rng.random((variables, EVENTS + 1, 3)) + 0.1
    ranks[:, :, 1] *= 1e-4 ** np.arange(EVENTS + 1)[::-1]
    ranks[:, :, 2] *= 1e-4 ** np.arange(EVENTS + 1)
    ranks /= ranks.sum(axis=1, keepdims=True)
    return np.stack([ranks[:, ::-1].cumsum(axis=1)[:, -2::-1], ranks.cumsum(axis=1)[:, :-1]])


def by_program(circuit, signal, chances):
    program = chance_program(Circuit(circuit.nodes, (signal,)), *chances.shape[1:3])
    return run(program, chances.reshape(program.inputs, -1), np)[:, 0]


def by_layers(diagram, up, down):
    """From every variable's events [V, S, ...] to the roots' (up, down) [2, roots, ...]."""
    ends = np.zeros((2, 2, *up.shape[2:]))
    ends[0, WORKS] = ends[1, FAILS] = 1.0
    for layer in reversed(diagram.layers):
        ends = (layer.chances(up[layer.variable], down[layer.variable]) * ends[:, layer.next]).sum(axis=2)
    return ends[:, diagram.roots]


def circuits(seed):
    spec = draw(seed, components=4 + seed % 6, features=STRUCTURAL if seed % 2 else None)
    problem = sm.Problem(**spec)
    found = lower_structure(problem, SizeCaps()), lower_outputs(problem, SizeCaps()).circuit
    return [circuit.joined() for circuit in found], drawn_chances(len(spec["components"]), seed)


def vote(k, n):
    components = {f"C{i}": {"reliability": 0.9} for i in range(n)}
    problem = sm.Problem(structure={"k_of_n": {"k": k, "of": [*components]}}, components=components)
    return lower_structure(problem, SizeCaps())


@pytest.mark.parametrize("seed", range(60))
def test_layers_give_the_chances_of_the_program_with_their_digits(seed):
    found, chances = circuits(seed)
    for circuit in found:
        (top,) = circuit.factors
        layers = layered(circuit, top, 100_000)
        assert [layer.variable for layer in layers.layers] == circuit.variables_below(top.node)
        np.testing.assert_allclose(by_layers(layers, *chances), by_program(circuit, top, chances), rtol=1e-11)


@pytest.mark.parametrize("seed", range(60))
def test_collapsed_modules_may_have_events_that_are_not_nested(seed):
    (circuit, _), chances = circuits(seed)
    nodes, (top,) = circuit.nodes, circuit.factors
    sizes = measured(nodes, lambda _: 1, lambda _, a, b: a + b)
    modules = descend(nodes, [top.node], lambda node: sizes[node] <= 3).ends
    tables = np.zeros((2, len(modules), max(len(nodes[node].events) for node in modules), 3))
    leaves = {node: Leaf(i, tuple(range(len(nodes[node].events)))) for i, node in enumerate(modules)}
    for node, (variable, events) in leaves.items():
        if events:
            tables[:, variable, : len(events)] = by_program(circuit, Signal(node, events), chances)
    above = collapsed(nodes, [top], leaves)
    found = by_layers(layered(above, above.factors[0], 100_000), *tables)
    np.testing.assert_allclose(found, by_program(circuit, top, chances), rtol=1e-9)


def test_a_vote_has_one_state_per_count_that_still_matters():
    circuit = vote(4, 6)
    layers = layered(circuit, circuit.factors[0], 5)
    assert [width - 2 for width in layers.widths] == [1, 2, 3, 3, 2, 1]
    assert {layer.spans.shape for layer in layers.layers} == {(1, 2, 2)}
    assert layered(circuit, circuit.factors[0], 4) is None


@pytest.mark.parametrize("looks", [0, 5, 11])
def test_listing_the_states_looks_at_the_clock_in_both_directions(looks):
    circuit, clock = vote(4, 6), itertools.count()
    assert layered(circuit, circuit.factors[0], 5, lambda: next(clock) >= looks) is None
    assert next(clock) == looks + 1
