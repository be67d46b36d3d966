"""Choose how to join the modules that are too large for one table: by their program, or by layers."""

from functools import lru_cache
from typing import NamedTuple

from selmaint_jax.evaluator.compiled.layer_steps import MODULE_TERMS, MOST_RANKS, Schedule, cheapest_schedule
from selmaint_jax.evaluator.compiled.modules import Split
from selmaint_jax.evaluator.interpreter import is_unrolled
from selmaint_jax.lowering.structure.layers import layered

# A program's work, in the terms of a step.
_OPERATION_TERMS = 5.0  # reads four rows, and stores one twice
_INPUT_TERMS = 10.0  # looked up, unfolded and copied into place
_LEAST_GAIN = 1.2  # layers take longer to compile
# Wide modules inside wide modules multiply their states, so a diagram is given up soon.
_STATES_PER_OPERATION = 4  # if every layer were as wide as the widest
_FEW_STATES = 64  # in a layer; always worth a try
_CACHED_VALUES = 1 << 14  # of the widest step, for a block of plans
_LEAST_COLUMNS, _MOST_COLUMNS = 64, 256  # fewer are mostly the start of a step; more are no faster


class Wide(NamedTuple):
    """The size of a module that is scored by layers."""

    terms: int  # of work for each plan
    values: int  # floats that a step holds for each plan
    block: int  # plans that go through the steps together

    @classmethod
    def of(cls, schedule: Schedule, scenarios: int) -> "Wide":
        states, ranks = max((loop.states, loop.ranks) for loop in schedule.loops)
        columns = min(max(_CACHED_VALUES // states, _LEAST_COLUMNS), _MOST_COLUMNS)
        block = 1 << (-(-columns // scenarios) - 1).bit_length()
        return cls(round(schedule.terms), 2 * (states + ranks) * scenarios, block)


@lru_cache(maxsize=16)
def by_layers(
    split: Split, counts: tuple[int, ...], events: int, scenarios: int, most_values: int
) -> Schedule | None:
    """The steps that take the place of the inner modules and their program, if they are less work."""
    if split.top is None or split.joined is None or is_unrolled(split.top) or events >= MOST_RANKS:
        return None
    operations, variables = split.top.signs.size, sum(len(module.variables) for module in split.inner)
    most_states = max(_FEW_STATES, _STATES_PER_OPERATION * operations // variables)
    diagram = layered(split.joined, split.joined.factors[0], most_states)
    if diagram is None:
        return None
    schedule = cheapest_schedule(diagram, counts, events, scenarios, most_values)
    each_scenario = operations * _OPERATION_TERMS + split.top.inputs * _INPUT_TERMS
    by_program = each_scenario * scenarios + len(split.inner) * MODULE_TERMS
    return schedule if schedule.terms * _LEAST_GAIN < by_program else None
