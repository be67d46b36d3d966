from selmaint_jax.lowering.structure.circuit import Circuit, CircuitBuilder, Gate, Leaf, Signal
from selmaint_jax.lowering.structure.subtrees import collapsed, descend, measured, nodes_below

# Leaves 0 to 3; node 4 joins 0 and 1, node 5 joins 2 and 3, and node 6 joins those two.
BUILDER = CircuitBuilder()
TOP = BUILDER.combine([Signal(BUILDER.leaf(i, [0]), (0,)) for i in range(4)], all_needed=True)
NODES = BUILDER.nodes


def test_measures_pass_from_children_to_parents():
    assert measured(NODES, lambda leaf: leaf.variable + 2, lambda _, a, b: a * b) == [2, 3, 4, 5, 6, 20, 120]


def test_a_descent_takes_selectors_first_and_stops_where_told():
    assert descend(NODES, [6], {4}.__contains__) == ([4, 2, 3], [6, 5])
    assert nodes_below(NODES, [5, 0]) == {2, 3}


def test_collapsing_drops_what_lay_below():
    leaf, both = Leaf(9, (0,)), NODES[6].events
    nodes = (NODES[2], NODES[3], leaf, Gate(0, 1, both), Gate(2, 3, both))
    assert collapsed(NODES, [TOP], {4: leaf}) == Circuit(nodes, (Signal(4, (0,)),))
