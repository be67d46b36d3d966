"""Refuse plans that name no option. JAX would clamp such an index, and score another plan in silence."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.lowering.resources.crews import NO_MEMBER, Crews
from selmaint_jax.model import Problem, ProblemError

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


def checked_members(problem: Problem, plans: np.ndarray, members: ArrayLike | None) -> np.ndarray | None:
    """Integers [plans, components] that give every action to someone who can do it; None without crews."""
    prepared = prepare(problem)
    crews = prepared.tables.account.rule(Crews)
    if crews is None:
        if members is not None:
            raise ProblemError("members say who does each action, and this problem has no crews")
        return None
    if members is None:
        raise ProblemError(
            "with crews, a batch needs members=[plans, components] to say who does each action; "
            "one plan given as {component: action} is scheduled for you"
        )
    try:
        array = np.asarray(members)
    except ValueError:
        raise ProblemError("members must have the shape of the plans; its rows differ in length") from None
    if array.shape != plans.shape or array.dtype.kind not in "iu":
        raise ProblemError(
            f"members must be integers of shape {list(plans.shape)}, as the plans are; "
            f"got {array.dtype} of shape {list(array.shape)}"
        )
    check_range(prepared, plans)
    # One more crew, to which NO_MEMBER belongs, can do "none" alone.
    idle = ~crews.able.any(axis=-1, keepdims=True)
    allowed = np.concatenate([crews.able | idle, idle], axis=-1)
    crew_of = np.r_[crews.crew_of, len(crews.rate)]
    step, components = 1 + _SEARCHED_VALUES // plans.shape[1], np.arange(plans.shape[1])
    for start in range(0, len(plans), step):
        options, block = plans[start : start + step], array[start : start + step]
        wrong = (block < NO_MEMBER) | (block >= len(crews.crew_of))
        if not wrong.any():
            wrong = ~allowed[components, options, crew_of[block]]
        if wrong.any():
            row, column = np.argwhere(wrong)[0].tolist()
            cause = _why_not(problem, column, int(options[row, column]), int(block[row, column]))
            raise ProblemError(f"members[{start + row}, {column}] is {block[row, column]}, but {cause}")
    return array


def _why_not(problem: Problem, component: int, option: int, member: int) -> str:
    crew_of = [name for name, crew in (problem.break_.crews or {}).items() for _ in range(crew.count)]
    if not NO_MEMBER <= member < len(crew_of):
        return f"the members are numbered 0 to {len(crew_of) - 1}, and {NO_MEMBER} stands for nobody"
    name, actions = list(problem.open_actions.items())[component]
    action = actions[option]
    assert action is not None
    if member == NO_MEMBER:
        return f"someone must do {action.name} on {name}"
    return f"{action.name} on {name} needs the skill {action.skill}, which {crew_of[member]} does not have"


def _column_maxima(array: np.ndarray) -> np.ndarray:
    """NumPy pays for each row that it reduces, so short rows are first laid end to end."""
    rows, columns = array.shape
    together = min(_ROW_BYTES // (columns * array.itemsize), int(rows**0.5))
    if together > 1 and array.flags.c_contiguous:
        whole = rows - rows % together
        maxima = array[:whole].reshape(-1, together * columns).max(axis=0)
        array = np.concatenate([maxima.reshape(together, columns), array[whole:]])
    return array.max(axis=0, initial=0)
