"""Score many plans at once, compiled."""

from functools import cache
from typing import Any

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores, score

_CHUNK_VALUES = 1 << 21


@cache
def _compiled() -> Any:
    import jax

    return jax.jit(score, static_argnums=(0, 3))


def score_many(prepared: Prepared, plans: np.ndarray) -> Scores:
    """Score valid plans [B, n] on the device, in chunks of a few fixed sizes. Returns NumPy arrays."""
    import jax

    if not len(plans):
        return prepared.score_few(plans)
    size = 1 << min(
        max(6, (len(plans) - 1).bit_length()), (_CHUNK_VALUES // prepared.values_per_plan).bit_length()
    )
    chunks = []
    with jax.enable_x64(True):
        tables = jax.device_put(prepared.tables)
        for start in range(0, len(plans), size):
            chunk = plans[start : start + size].astype(np.int32)
            padded = np.pad(chunk, ((0, size - len(chunk)), (0, 0)))
            scores = _compiled()(prepared.program, tables, padded, jax.numpy)
            chunks.append([np.asarray(array)[: len(chunk)] for array in scores])
    return Scores(*map(np.concatenate, zip(*chunks, strict=True)))
