"""Number the combinations of options in groups of components, so that one look-up serves a whole group."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from selmaint_jax.evaluator.arrays import Namespace
from selmaint_jax.lowering.leaves import Array

WORD = 4
"""Options, of one byte each, in a little-endian 32-bit word."""


@dataclass(frozen=True)
class Grouping:
    """A group's code is its members' options as a mixed-radix number, the first member's digit lowest."""

    groups: tuple[tuple[int, ...], ...]  # components, ascending in each
    counts: tuple[int, ...]  # options of every component

    @cached_property
    def sizes(self) -> np.ndarray:
        """[groups] combinations in each."""
        return np.array([math.prod(self.counts[i] for i in group) for group in self.groups])

    @cached_property
    def bits(self) -> list[int]:
        return [(size - 1).bit_length() for size in self.sizes.tolist()]

    def strides(self, members: tuple[int, ...]) -> list[int]:
        return np.cumprod([1, *(self.counts[i] for i in members)])[:-1].tolist()

    def combinations(self, members: tuple[int, ...]) -> np.ndarray:
        """[members, entries] the options that each code stands for."""
        counts = np.array([self.counts[i] for i in members])
        return np.arange(counts.prod()) // np.array(self.strides(members))[:, None] % counts[:, None]

    def codes_of_columns(self, columns: Array, xp: Namespace) -> Array:
        """From options [n, B] to codes [groups, B], in as many operations as the largest group has members."""
        free = [tuple(i for i in group if self.counts[i] > 1) for group in self.groups]
        members, strides = np.zeros((2, max(1, *map(len, free)), len(free)), np.uint32)
        for index, group in enumerate(free):
            members[: len(group), index], strides[: len(group), index] = group, self.strides(group)
        return sum(
            look_up(columns, rows).astype(xp.uint32) * steps[:, None]
            for rows, steps in zip(members, strides, strict=True)
        )

    def codes_of_words(self, words: Array, xp: Namespace) -> list[Array]:
        """From options packed as [B, words] to each group's codes [B]."""
        found = []
        for group in self.groups:
            code, stride = xp.zeros(len(words), xp.uint32), 1
            for word, members in groupby((i for i in group if self.counts[i] > 1), lambda i: i // WORD):
                piece = tuple(members)
                code += self._code_in_word(words[:, word], piece) * np.uint32(stride)
                stride *= math.prod(self.counts[i] for i in piece)
            found.append(code)
        return found

    def packed(self, codes: list[Array], xp: Namespace) -> list[Array]:
        """The codes side by side in 64-bit integers: one pass over the plans then yields several."""
        packs = [0] * (self._places[-1][0] + 1)
        for code, (pack, shift) in zip(codes, self._places, strict=True):
            packs[pack] |= code.astype(xp.uint64) << shift
        return packs

    def unpacked(self, packs: list[Array], xp: Namespace) -> list[Array]:
        return [
            (packs[pack] >> shift & (1 << bits) - 1).astype(xp.uint32)
            for (pack, shift), bits in zip(self._places, self.bits, strict=True)
        ]

    @cached_property
    def _places(self) -> list[tuple[int, int]]:
        places, pack, shift = [], 0, 0
        for bits in self.bits:
            if shift + bits >= 64:
                pack, shift = pack + 1, 0
            places.append((pack, shift))
            shift += bits
        return places

    def _code_in_word(self, word: Array, members: tuple[int, ...]) -> Array:
        """One multiplication adds up the digits in the top byte, if no partial sum can spill into it."""
        shifts, strides = [8 * (i % WORD) for i in members], self.strides(members)
        factor = sum(stride << (24 - shift) for stride, shift in zip(strides, shifts, strict=True))
        tops = [self.counts[i] - 1 for i in members]
        spill = sum(
            top * stride << (24 + low - high)
            for top, low in zip(tops, shifts, strict=True)
            for stride, high in zip(strides, shifts, strict=True)
            if low < high
        )
        if spill < 1 << 24 and math.prod(self.counts[i] for i in members) <= 256:
            return (word & np.uint32(sum(255 << shift for shift in shifts))) * np.uint32(factor) >> 24
        return sum((word >> shift & 255) * np.uint32(s) for s, shift in zip(strides, shifts, strict=True))


def look_up(table: Array, rows: Array) -> Array:
    """table[rows] on a JAX array, without the cost of guarding indices that are known to be valid."""
    return table.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)
