"""Every combination of options in each module, scored once under NumPy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from selmaint_jax.evaluator.arrays import Namespace
from selmaint_jax.evaluator.choices import Picked
from selmaint_jax.evaluator.codes import WORD, Grouping
from selmaint_jax.evaluator.interpreter import is_unrolled, run
from selmaint_jax.evaluator.modules import Module, split_circuit
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.leaves import Array, Leaves
from selmaint_jax.lowering.program import Program

# Tables that leave the processor's cache lose more than they save.
_VALUES_PER_MODULE = 1 << 13
_VALUES_PER_SYSTEM = 1 << 20
_FUSED_MODULES = 32
_FUSED_WORDS = 40


@dataclass(frozen=True)
class Layout:
    """All that a compiled kernel depends on. No number of the problem is here."""

    grouping: Grouping
    events: tuple[int, ...]  # of each module
    top: Program

    @property
    def words(self) -> int:
        return -(-len(self.grouping.counts) // WORD)

    @property
    def fused(self) -> bool:
        """Whether every module gets code of its own. Larger systems loop, to keep compile time flat."""
        return (
            len(self.events) <= _FUSED_MODULES
            and self.words <= _FUSED_WORDS
            and max(self.grouping.counts) <= 256
            and is_unrolled(self.top)
        )

    @property
    def owners(self) -> np.ndarray:
        """[events] the module that each event belongs to."""
        return np.repeat(np.arange(len(self.events)), self.events)


class ModuleTables(NamedTuple):
    """Entries run through each module's combinations in turn; for chances, through each event's."""

    chances: tuple[Array, ...]  # (up, down) [entries, Q]; for a single mission node, (folded,) [entries]
    amounts: tuple[Array, ...]  # [entries] for each resource
    duration: Array | None  # [entries] the longest
    spread: Array | None  # [entries, Q]
    is_used: Array  # [K] false where no action takes any of the resource
    always: Array  # true, which the compiler cannot know


def fold(up: Array, down: Array, xp: Namespace) -> Array:
    """Both probabilities in one float: the smaller, which holds the digits, negated if it is `down`."""
    return xp.where(down < 0.5, -xp.abs(down), xp.abs(up))


def unfold(folded: Array, xp: Namespace) -> tuple[Array, Array]:
    is_down = xp.signbit(folded)
    return xp.where(is_down, 1 + folded, folded), xp.where(is_down, -folded, 1 - folded)


def tabulate(prepared: Prepared) -> tuple[Layout, ModuleTables]:
    leaves, account, _ = prepared.tables
    components, _, events, nodes = leaves.up.shape
    counts = tuple(prepared.counts.tolist())
    most_values = min(_VALUES_PER_MODULE, _VALUES_PER_SYSTEM // components) // nodes
    split = split_circuit(prepared.circuit, counts, events, max(1, most_values))
    grouping = Grouping(tuple(module.members for module in split.modules), counts)
    choices = [(list(members), Picked(grouping.combinations(members), np)) for members in grouping.groups]

    def over_members(table: Array | None, combine: np.ufunc) -> Array:
        if table is None:
            return None
        return np.concatenate([combine.reduce(choice.select(table[members])) for members, choice in choices])

    up, down = np.concatenate(
        [
            _chances(module, leaves, choice)
            for module, (_, choice) in zip(split.modules, choices, strict=True)
        ],
        axis=1,
    )
    tables = ModuleTables(
        chances=(fold(up[:, 0], down[:, 0], np),) if nodes == 1 else (up, down),
        amounts=tuple(np.ascontiguousarray(over_members(account.amounts, np.add).T)),
        duration=over_members(account.duration, np.maximum),
        spread=over_members(leaves.spread, np.add),
        is_used=account.amounts.any(axis=(0, 1)),
        always=np.True_,
    )
    return Layout(grouping, tuple(m.program.outputs.shape[-1] for m in split.modules), split.top), tables


def _chances(module: Module, leaves: Leaves, choice: Picked) -> np.ndarray:
    """[2, events * combinations, Q]."""
    members, nodes = list(module.members), len(leaves.weights)
    chosen = np.stack([choice.select(leaves.up[members]), choice.select(leaves.down[members])])
    inputs = chosen.swapaxes(2, 3).reshape(module.program.inputs, -1, nodes)
    return run(module.program, inputs, np).reshape(2, -1, nodes)
