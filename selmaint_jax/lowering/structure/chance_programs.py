"""Programs for the chances of a circuit's events, and for their slopes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, Circuit, Gate, Leaf
from selmaint_jax.lowering.structure.program import ONE, ZERO, Program, Writer

Chance: TypeAlias = tuple[int, int]
"""The slots of an event's probability and of its complement."""
_Chances: TypeAlias = list[Chance] | np.ndarray  # [events, 2] from a wide gate, for the next one
_CONSTANTS: list[Chance] = [(ZERO, ONE), (ONE, ZERO)]
_MANY_EVENTS = 200  # from here, NumPy writes a gate faster than a loop does


def chance_program(circuit: Circuit, variables: int, events: int) -> Program:
    """Inputs [2, variables, events] are (up, down); outputs [2, factors, levels] are too."""
    writer = Writer(2 * variables * events)
    chances = _chances(writer, circuit, 0, variables, events)
    return writer.finish(_factor_chances(circuit, chances), clamped=False)


def slope_program(circuit: Circuit, variables: int, events: int) -> Program:
    """How fast each factor must fall when a variable falls from its best, anywhere above its worst.

    Inputs [2, 2, variables, events] are (best, worst) by (up, down). Outputs [2 * factors + variables *
    events, levels] are the factors' best (up, down), then slopes c such that, throughout the box,
    factor <= best factor - sum of c * (best up - up). With worst = best they are the exact derivatives.

    Why. Take a gate's event with steps (s_0, r_0) ... (s_m, r_m). Write A_j for the chance of the
    selector's event s_j, with A_0 = 1 and A_(m+1) = 0, and B_j for that of the rest's event r_j. The A_j
    descend and the B_j ascend. The two children are independent, so the event's chance is

        P(A, B) = sum over j of (A_j - A_(j+1)) B_j = B_0 + sum over j >= 1 of A_j (B_j - B_(j-1)).

    Mark the best chances with * and the worst with '. Lower the selector first, and then the rest:

        P(A*, B*) - P(A, B*) = sum over j >= 1 of (B*_j - B*_(j-1)) (A*_j - A_j)
        P(A, B*) - P(A, B)   = sum over j of (A_j - A_(j+1)) (B*_j - B_j)

    In the second line A_j - A_(j+1) is at least A'_j - A*_(j+1), and at least 0, which `clamped` sees
    to. So the event falls by at least a sum of its children's falls, with coefficients that are never
    negative and hold in the whole box. Such inequalities chain: multiplying coefficients from the factor
    down to a leaf, and adding over the paths, gives c, just as reverse-mode differentiation would.

    For two in series, P = A B, this gives A* B* - A B >= B* (A* - A) + A' (B* - B).
    """
    writer = Writer(4 * variables * events)
    best = list(map(_listed, _chances(writer, circuit, 0, variables, events)))
    worst = list(map(_listed, _chances(writer, circuit, 2 * variables * events, variables, events)))
    tops = _factor_chances(circuit, best)
    slopes = np.zeros((variables, events, tops.shape[-1]), np.int64)
    for level in range(tops.shape[-1]):
        slope: list[dict[int, int]] = [{} for _ in circuit.nodes]
        for factor in circuit.factors:
            slope[factor.node][factor.events[level]] = ONE
        for index in reversed(range(len(circuit.nodes))):
            node = circuit.nodes[index]
            for event, slot in slope[index].items():
                if event < 0:
                    continue
                if isinstance(node, Leaf):
                    slopes[node.variable, node.events[event], level] = slot
                    continue
                # The selector falls first, against the best of the rest; then the rest, against any selector.
                steps, a, b = node.events[event], node.selector, node.rest
                for (_, lower), (condition, higher) in pairwise(steps):
                    writer.accumulate(
                        slope[a], condition, slot, _between(writer, best[b][higher], best[b][lower])
                    )
                for (condition, outcome), (following, _) in pairwise((*steps, (NEVER, ALWAYS))):
                    writer.accumulate(
                        slope[b], outcome, slot, _between(writer, worst[a][condition], best[a][following])
                    )
    levels = tops.shape[-1]
    return writer.finish(np.concatenate([tops.reshape(-1, levels), slopes.reshape(-1, levels)]), clamped=True)


def _factor_chances(circuit: Circuit, chances: Sequence[_Chances]) -> np.ndarray:
    """[2, factors, levels] the slots of each factor's up and down."""
    slots = [[chances[factor.node][event] for event in factor.events] for factor in circuit.factors]
    return np.array(slots).transpose(2, 0, 1)


def _chances(writer: Writer, circuit: Circuit, offset: int, variables: int, events: int) -> list[_Chances]:
    chances: list[_Chances] = []
    for node in circuit.nodes:
        check_deadline()
        if isinstance(node, Leaf):
            first = 2 + offset + node.variable * events
            found = [(first + s, first + s + variables * events) for s in node.events]
        elif len(node.events) >= _MANY_EVENTS and max(map(len, node.events)) <= 2:
            wide = _wide_gate(
                writer, node, np.asarray(chances[node.selector]), np.asarray(chances[node.rest])
            )
            chances.append(np.concatenate([wide, _CONSTANTS]))
            continue
        else:
            found = _gate(writer, node, _listed(chances[node.selector]), _listed(chances[node.rest]))
        chances.append(found + _CONSTANTS)
    return chances


def _listed(chances: _Chances) -> list[Chance]:
    return chances if isinstance(chances, list) else list(zip(*chances.T.tolist(), strict=True))


def _gate(writer: Writer, gate: Gate, selector: list[Chance], rest: list[Chance]) -> list[Chance]:
    found = []
    shares: dict[tuple[int, int], int] = {}
    for steps in gate.events:
        if len(steps) == 2:
            (up, down), low, high = selector[steps[1][0]], rest[steps[0][1]], rest[steps[1][1]]
            found.append((writer.write(up, high[0], down, low[0]), writer.write(up, high[1], down, low[1])))
            continue
        terms = []
        for (condition, outcome), (following, _) in pairwise((*steps, (NEVER, ALWAYS))):
            if (condition, following) not in shares:
                shares[condition, following] = _between(writer, selector[condition], selector[following])
            terms.append((shares[condition, following], rest[outcome]))
        up, down = (writer.dot([(share, chance[side]) for share, chance in terms]) for side in (0, 1))
        found.append((up, down))
    return found


def _wide_gate(writer: Writer, gate: Gate, selector: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """`_gate` for many events of one or two steps, all at once. One step needs no operation."""
    found = rest[[steps[0][1] for steps in gate.events]]
    test, outcome = np.array([steps[-1][0] for steps in gate.events]), [s[-1][1] for s in gate.events]
    asks = test != ALWAYS
    (up, down), low, high = selector[test[asks]].T, found[asks], rest[outcome][asks]
    for side in (0, 1):
        found[asks, side] = writer.write_many(np.c_[up, high[:, side], down, low[:, side]])
    return found


def _between(writer: Writer, likelier: Chance, rarer: Chance) -> int:
    """The difference of two probabilities, in a form that stays accurate near both 0 and 1.

    p - q = p (1 - q) - (1 - p) q, and each complement is at hand with all of its digits.
    """
    return writer.write(likelier[0], rarer[1], likelier[1], rarer[0], -1)
