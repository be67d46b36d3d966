"""Refuse plans that name no option. JAX would clamp such an index, and score another plan in silence."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.model import ProblemError

CLOSE_CALL, OUT_OF_RANGE = 2, 3
"""A kernel's verdict on a plan is one of these, or 1 for feasible, or 0."""
_ROW_BYTES = 4096  # long enough to hide NumPy's cost for each row
_SEARCHED_VALUES = 1 << 15  # at a time, so that naming a bad index takes little memory


def plan_array(prepared: Prepared, plans: ArrayLike) -> np.ndarray:
    """Integers [plans, components], whose range is still to be checked."""
    components = len(prepared.counts)
    try:
        array = np.asarray(plans)
    except ValueError:
        raise ProblemError(
            f"plans must be rows of {components} option indices; these differ in length"
        ) from None
    if array.ndim == 0:
        raise ProblemError(
            f"expected a plan such as result.plan, or rows of option indices; got a {type(plans).__name__}"
        )
    if array.ndim != 2 or array.shape[1] != components:
        raise ProblemError(
            f"plans must have shape [plans, {components}], one column per component; got {list(array.shape)}"
            + ("; pass one plan as [plan]" if array.shape == (components,) else "")
        )
    if array.dtype.kind not in "iu":
        raise ProblemError(f"plans must be integers, indices into problem.options; got {array.dtype}")
    return array


def check_range(prepared: Prepared, plans: np.ndarray) -> None:
    if not in_range(prepared, plans):
        refuse_range(prepared, plans)


def in_range(prepared: Prepared, plans: np.ndarray) -> bool:
    # Read as unsigned, a negative index is larger than any that its type can hold.
    highest = _column_maxima(plans.view(plans.dtype.str.replace("i", "u")))
    return bool((highest < prepared.counts).all() and highest.max() <= np.iinfo(plans.dtype).max)


def refuse_range(prepared: Prepared, plans: np.ndarray) -> NoReturn:
    """Name the first index that is out of range."""
    step = 1 + _SEARCHED_VALUES // plans.shape[1]
    for start in range(0, len(plans), step):
        block = plans[start : start + step]
        if not in_range(prepared, block):
            row, column = np.argwhere((block < 0) | (block >= prepared.counts))[0]
            name, options = list(prepared.options.items())[column]
            raise ProblemError(
                f"plans[{start + row}, {column}] is {block[row, column]}, "
                f"but {name} has options 0 to {len(options) - 1}: " + ", ".join(options)
            )
    raise ProblemError("plans changed while they were being scored")


def _column_maxima(array: np.ndarray) -> np.ndarray:
    """NumPy pays for each row that it reduces, so short rows are first laid end to end."""
    rows, columns = array.shape
    together = min(_ROW_BYTES // (columns * array.itemsize), int(rows**0.5))
    if together > 1 and array.flags.c_contiguous:
        whole = rows - rows % together
        maxima = array[:whole].reshape(-1, together * columns).max(axis=0)
        array = np.concatenate([maxima.reshape(together, columns), array[whole:]])
    return array.max(axis=0, initial=0)
