"""What a batch of gradients of `sm.differentiable` costs, beside the same batch of values.

Each gradient is checked against a central difference.
"""

import time
from collections.abc import Iterator

import numpy as np

import selmaint_jax as sm
from benchmarks.evaluation import hard_plant
from benchmarks.measuring import in_own_process, require
from benchmarks.tables import Row, Table

WEIGHTS = 256
ROUNDS = 20
CASES = (("nest", 100), ("voting", 100), ("farm", 32))
_STEP = 1e-6  # of the difference, whose error is then far below the tolerance
_TOLERANCE = 1e-5


def measure_case(kind: str, size: int) -> Row:
    import jax

    model = sm.differentiable(hard_plant(kind, size))
    random = np.random.default_rng(0)
    weights, direction = random.random((2, WEIGHTS, *model.mask.shape)) * model.mask
    weights /= weights.sum(axis=-1, keepdims=True)

    def reliability(own: jax.Array) -> jax.Array:
        return model(own).reliability[0]

    gradient, value = jax.jit(jax.vmap(jax.grad(reliability))), jax.jit(jax.vmap(reliability))
    seconds = np.empty((1 + ROUNDS, 2))
    with jax.enable_x64(True):
        placed = jax.device_put(weights)
        for row in seconds:
            for column, function in enumerate((gradient, value)):
                start = time.perf_counter()
                function(placed).block_until_ready()
                row[column] = time.perf_counter() - start
        found = (np.asarray(gradient(placed)) * direction).sum(axis=(1, 2))
        ahead, behind = (np.asarray(value(weights + step * direction)) for step in (_STEP, -_STEP))
    agrees = np.allclose(found, (ahead - behind) / (2 * _STEP), rtol=_TOLERANCE, atol=0)
    require(agrees, f"{kind}-{size}: the gradient differs from a central difference")
    of_gradient, of_value = seconds[1:].min(axis=0).tolist()
    return {
        "problem": f"{kind}-{size}",
        "first_gradient_seconds": float(seconds[0, 0]),
        "value_ms": 1e3 * of_value,
        "gradient_ms": 1e3 * of_gradient,
        "gradient_over_value": of_gradient / of_value,
    }


def tables() -> Iterator[Table]:
    yield Table(
        "Gradients",
        f"`jit(vmap(grad))` and `jit(vmap)` of the differentiable reliability, for {WEIGHTS} weights. "
        "The first call includes compilation. The others are the best of rounds taken in turns.",
        [in_own_process(measure_case, *case).output for case in CASES],
    )
