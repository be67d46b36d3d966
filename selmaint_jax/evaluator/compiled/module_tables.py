"""Every combination of options in each module, scored once under NumPy."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.evaluator.compiled.codes import Coding, bit_fields, field_size
from selmaint_jax.evaluator.compiled.layer_route import Wide, by_layers
from selmaint_jax.evaluator.compiled.layer_tables import LayerTables, layer_tables
from selmaint_jax.evaluator.compiled.modules import Module, binned, split_circuit
from selmaint_jax.evaluator.interpreter import is_unrolled, run
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.resources.account import Account
from selmaint_jax.lowering.resources.longest_action import LongestAction
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.lowering.structure.program import Program

# Tables that leave the processor's cache lose more than they save.
_VALUES_PER_MODULE = 1 << 13
_VALUES_PER_SYSTEM = 1 << 20
# Past any of these, writing out each module takes too long to compile.
_FUSED_MODULES = 32
_FUSED_WORDS = 40
_FUSED_LEVELS = 8
SAFE_COMPLEMENT = 1 / 128
"""An unreliability above this loses at most seven bits by being taken as 1 - reliability."""


@dataclass(frozen=True)
class Layout:
    """All that a compiled kernel depends on. No number of the problem is here."""

    coding: Coding
    events: tuple[int, ...]  # of each module
    levels: int
    series: int  # how many of the modules, the first ones, are in series with all the rest
    top: Program | None  # joins the others
    wide: Wide | None  # or else they are the steps of a layered diagram, and have no events
    fused: bool  # every module gets code of its own; larger systems loop, to keep compile time flat
    branches: bool = True  # may hold conditionals. They speed up a CPU, but a GPU's host waits at each

    @property
    def checks_range(self) -> bool:
        """Whether the kernel notices an option out of range, in the pass that reads the plans anyway."""
        return self.fused and max(self.coding.counts) <= 128

    @property
    def owners(self) -> np.ndarray:
        """[events] the module that each event belongs to."""
        return np.repeat(np.arange(len(self.events)), self.events)


class ModuleTables(NamedTuple):
    """Entries run through each pool's combinations in turn; for chances, through each event's."""

    chances: tuple[Array, ...]  # (folded,) or (up, down), each [entries], or [entries, Q] if Q > 1
    layers: LayerTables | None
    amounts: tuple[Array, ...]  # [entries] for each resource
    duration: Array | None  # [entries] the longest
    spread: Array | None  # [entries, Q]
    tally: Array | None  # [entries, packs] how many actions each repeat-saving group has, in bit fields
    tally_fields: Array | None  # [groups, 3] each group's pack, shift and mask
    is_used: Array  # [K] false where no plan takes any of the resource
    work_required: Array
    is_plain: Array  # no plan is near 1, so chances hold `up` alone and reliability needs only that side
    always: Array  # true, which the compiler cannot know


def fold(up: Array, down: Array, xp: Namespace) -> Array:
    """Both probabilities in one float: the smaller, which holds the digits, negated if it is `down`."""
    return xp.where(down < 0.5, -xp.abs(down), xp.abs(up))


def unfold(folded: Array, xp: Namespace) -> tuple[Array, Array]:
    is_down = xp.signbit(folded)
    return xp.where(is_down, 1 + folded, folded), xp.where(is_down, -folded, 1 - folded)


def can_fuse(coding: Coding, levels: int, top: Program | None) -> bool:
    small = len(coding.members) <= _FUSED_MODULES and coding.words <= _FUSED_WORDS
    return small and levels <= _FUSED_LEVELS and (top is None or is_unrolled(top))


def can_tabulate(prepared: Prepared) -> bool:
    """A race ties together components of different modules, and other rules have no tables here."""
    leaves, account, _ = prepared.tables
    return leaves.races is None and account.has_only(SetUp, RepeatSaving, LongestAction, Overtime)


def tabulate(prepared: Prepared) -> tuple[Layout, ModuleTables]:
    leaves, account, _ = prepared.tables
    components, _, events, scenarios = leaves.up.shape
    counts, variables = tuple(prepared.counts.tolist()), prepared.variables
    most_values = min(_VALUES_PER_MODULE, _VALUES_PER_SYSTEM // components) // scenarios
    sizes, levels = tuple(variables.sizes.tolist()), len(prepared.circuit.factors[0].events)
    split = split_circuit(prepared.circuit, sizes, events, max(1, most_values))
    schedule = by_layers(split, sizes, events, scenarios, most_values)
    if schedule is None:
        modules, steps, top, wide = split.series + split.inner, [], split.top, None
    else:
        modules, steps, top, wide = split.series, [*schedule.steps], None, Wide.of(schedule, scenarios)
    parts = [list(module.variables) for module in modules] + [list(step.variables) for step in steps]
    members = tuple(tuple(sorted(variables.components(part).tolist())) for part in parts)
    coding = Coding(members, counts, tuple((m,) for m in range(len(parts))))
    fused = wide is None and can_fuse(coding, levels, top)
    if fused:  # what merely adds up is looked up for several modules at once
        fields = [field_size(size) for size in coding.sizes.tolist()]
        coding = replace(coding, pools=binned(fields, 2 * most_values))
    events_of = tuple(module.program.outputs.shape[-1] for module in modules) + (0,) * len(steps)
    layout = Layout(coding, events_of, levels, len(split.series), top, wide, fused)
    choices = [Picked(coding.combinations(members), np) for members in coding.members]

    def over_members(table: Array | None, combine: np.ufunc) -> Array:
        if table is None:
            return None
        parts = [
            combine.reduce(c.select(table[list(m)])) for m, c in zip(coding.members, choices, strict=True)
        ]

        def pooled(low: np.ndarray, high: np.ndarray) -> np.ndarray:
            low = np.resize(low, (field_size(len(low)), *low.shape[1:]))
            return combine(low, high[:, None]).reshape(-1, *table.shape[2:])

        return np.concatenate([reduce(pooled, (parts[m] for m in pool)) for pool in coding.pools])

    options = [_joint_options(prepared, *part) for part in zip(parts, members, choices, strict=True)]
    chances = (_chances(leaves, module, own) for module, own in zip(modules, options, strict=False))
    both = np.concatenate([np.empty((2, 0, scenarios)), *chances], axis=1)
    longest = account.rule(LongestAction)
    up, down = both[..., 0] if scenarios == 1 else both
    is_plain = fused and scenarios == 1 and _least_unreliability(prepared) > SAFE_COMPLEMENT
    tally, tally_fields = _tally(account, prepared.is_open)
    tables = ModuleTables(
        chances=(up, down) if fused and scenarios > 1 else (np.abs(up) if is_plain else fold(up, down, np),),
        layers=None if schedule is None else layer_tables(schedule, leaves, options[len(modules) :]),
        amounts=tuple(np.ascontiguousarray(over_members(account.amounts, np.add).T)),
        duration=over_members(None if longest is None else longest.duration, np.maximum),
        spread=over_members(leaves.spread, np.add),
        tally=over_members(tally, np.add),
        tally_fields=tally_fields,
        is_used=np.array([account.is_used(k) for k in range(len(account.limits))]),
        work_required=account.acts[:, 0].any(),
        is_plain=np.bool_(is_plain),
        always=np.True_,
    )
    return layout, tables


def _least_unreliability(prepared: Prepared) -> float:
    """At any level, with every component at its best."""
    leaves = prepared.tables.leaves
    best = np.stack([leaves.up.max(axis=1), leaves.down.min(axis=1)])
    return float(run(prepared.program, best.reshape(prepared.program.inputs, -1), np)[1].min())


def _tally(account: Account, is_open: np.ndarray) -> tuple[np.ndarray | None, np.ndarray | None]:
    """What each option adds to the packed counts, [n, O, packs], and where each group's count lies."""
    savings = account.rule(RepeatSaving)
    if savings is None:
        return None, None
    groups = len(savings.curves)
    fields = np.array(bit_fields(np.bincount(savings.group[is_open])[:groups].tolist()), np.uint64)
    ones = np.zeros((groups + 1, int(fields[-1, 0]) + 1), np.uint64)
    ones[np.arange(groups), fields[:, 0]] = np.uint64(1) << fields[:, 1]
    return ones[savings.group], fields


def _joint_options(
    prepared: Prepared, variables: list[int], members: tuple[int, ...], choice: Picked
) -> np.ndarray:
    """[variables, combinations] from the options of their members."""
    option_of = dict(zip(members, choice.options, strict=True)).__getitem__
    return np.array([prepared.variables.encode_one(variable, option_of) for variable in variables])


def _chances(leaves: Leaves, module: Module, options: np.ndarray) -> np.ndarray:
    """[2, events * combinations, Q]."""
    own, joint, scenarios = list(module.variables), Picked(options, np), len(leaves.weights)
    chosen = np.stack([joint.select(leaves.up[own]), joint.select(leaves.down[own])])
    inputs = chosen.swapaxes(2, 3).reshape(module.program.inputs, -1, scenarios)
    return run(module.program, inputs, np).reshape(2, -1, scenarios)
