"""A parallel Numba loop over a problem's layered diagram, for blocks of plans that stay in cache.

It covers two-state components, one demand level, and time and cost that add up. It computes reliability
alone, with one multiplication for each state, and does not check its input.
"""

from typing import Any

import numpy as np

from benchmarks.peers_batch import Peer, PeerScores
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.lowering.structure.layers import FAILS, WORKS, layered
from selmaint_jax.model import Problem

BLOCK = 64
_MOST_STATES = 100_000


def numba_layers(problem: Problem) -> Peer:
    import numba

    prepared = prepare(problem)
    leaves, account, floors = prepared.tables
    circuit = prepared.circuit.joined()
    diagram = layered(circuit, circuit.factors[0], _MOST_STATES)
    plain = leaves.spread is None and leaves.races is None and leaves.variables is None
    adds_up = account.has_only(SetUp) and not account.fixed.any() and len(account.fixed) == 2
    if diagram is None or not (plain and adds_up) or leaves.up.shape[2] > 1 or len(diagram.roots) > 1:
        raise ValueError("this peer covers two-state components, one demand, and plain time and cost")
    layers = diagram.layers[::-1]
    order = np.array([layer.variable for layer in layers], np.uint32)
    widths = np.array([len(layer.next) for layer in layers], np.uint32)
    following = np.zeros((len(layers), widths.max(), 2), np.uint32)
    for row, layer in zip(following, layers, strict=True):
        row[: len(layer.next)] = layer.next[:, [0, -1]]
    survival = np.ascontiguousarray(leaves.up[:, :, 0].transpose(2, 0, 1))
    times, costs = (np.ascontiguousarray(account.amounts[..., column]) for column in (TIME, COST))
    weights, root, widest = leaves.weights, int(diagram.roots[0]), int(widths.max())

    @numba.njit(parallel=True, fastmath={"reassoc", "contract", "nsz"})
    def kernel(plans: Any, reliability: Any, time: Any, cost: Any) -> None:
        for block in numba.prange(-(-len(plans) // BLOCK)):
            first = block * BLOCK
            size = min(BLOCK, len(plans) - first)
            options = np.zeros((len(times), BLOCK), np.uint8)
            for b in range(size):
                t = c = 0.0
                for i in range(len(times)):
                    option = options[i, b] = numba.uint8(plans[first + b, i])
                    t += times[i, option]
                    c += costs[i, option]
                time[first + b], cost[first + b], reliability[first + b] = t, c, 0.0
            x, y, p = np.empty((widest, BLOCK)), np.empty((widest, BLOCK)), np.empty(BLOCK)
            x[FAILS] = y[FAILS] = 0.0
            x[WORKS] = y[WORKS] = 1.0
            for q in range(len(weights)):
                for layer in range(len(order)):
                    for b in range(BLOCK):
                        p[b] = survival[q, order[layer], options[order[layer], b]]
                    for state in range(2, widths[layer]):
                        down, up = following[layer, state, 0], following[layer, state, 1]
                        for b in range(BLOCK):
                            y[state, b] = x[down, b] + p[b] * (x[up, b] - x[down, b])
                    x, y = y, x
                for b in range(size):
                    reliability[first + b] += weights[q] * x[root, b]

    def score(plans: np.ndarray) -> PeerScores:
        reliability, time, cost = np.empty((3, len(plans)))
        kernel(plans, reliability, time, cost)
        fits = (time <= account.ceilings[TIME]) & (cost <= account.ceilings[COST])
        return PeerScores(reliability, time, cost, fits & floors.met(reliability, 1 - reliability))

    return score
