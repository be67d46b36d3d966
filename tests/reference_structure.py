"""The system's output in every joint state, in exact arithmetic, for the reference."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np


def exact(number):
    """The decimal that was written, so that 0.1 + 0.7 is 0.8."""
    return Fraction(str(number))


def max_flow(network, capacities):
    """The least capacity of any cut between source and sink, which equals the greatest flow."""
    arcs = defaultdict(int)
    for edge, capacity in zip(network["edges"], capacities, strict=True):
        arcs[edge["from"], edge["to"]] += capacity
        if not edge.get("directed"):
            arcs[edge["to"], edge["from"]] += capacity
    inner = list({end for arc in arcs for end in arc} - {network["source"], network["sink"]})
    cuts = []
    for inside in itertools.product([False, True], repeat=len(inner)):
        side = {network["source"], *itertools.compress(inner, inside)}
        cuts.append(sum(capacity for (a, b), capacity in arcs.items() if a in side and b not in side))
    return np.min(np.broadcast_arrays(*cuts), axis=0)


def outputs_of_all_states(spec, parts, isolates):
    """The distinct outputs, ascending from 0, and each joint state's index (last component fastest)."""
    levels = {
        name: [
            exact(c) for c in (part["capacity"] if "transitions" in part else [0, part.get("capacity", 1)])
        ]
        for name, part in parts.items()
    }
    unit = math.lcm(*(c.denominator for row in levels.values() for c in row))
    whole = np.int64 if unit * max(max(row) for row in levels.values()) < 2**50 else object
    shape = [len(row) for row in levels.values()]
    state = dict(zip(parts, np.indices(shape, np.int8).reshape(len(shape), -1), strict=True))
    output = {name: np.array([int(c * unit) for c in levels[name]], whole)[state[name]] for name in parts}
    for trigger, dependants in isolates.items():
        for name in dependants:
            output[name] = np.where(state[trigger] == 0, 0, output[name])

    def of(node):
        if isinstance(node, str):
            return output[node] if node in output else of(spec["blocks"][node])
        ((kind, body),) = node.items()
        if kind == "network":
            return max_flow(body, [of(edge["via"]) for edge in body["edges"]])
        if kind == "standby":
            return of((body["of"] if isinstance(body, dict) else body)[0])
        if kind == "k_of_n":
            return np.sort([of(child) for child in body["of"]], axis=0)[-body["k"]]
        return {"series": np.min, "parallel": np.sum, "best": np.max}[kind]([of(c) for c in body], axis=0)

    values, index = np.unique(np.append(of(spec["structure"]), 0), return_inverse=True)
    return [Fraction(int(value), unit) for value in values], index[:-1]
