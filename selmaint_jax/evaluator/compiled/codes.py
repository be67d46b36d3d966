"""Number the combinations of options in each module, so that one look-up serves the whole module."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace, look_up
from selmaint_jax.lowering.variables import joint_options, strides_of

_NARROW_WORDS = 16
"""Reading a plan as more narrow words than this costs more than padding it to wide ones."""


@dataclass(frozen=True)
class Coding:
    """A module's code is its members' options as a mixed-radix number, the first member's digit lowest.

    Plans are read as little-endian words of up to 32 bits, each holding the options of a few components.
    """

    members: tuple[tuple[int, ...], ...]  # each module's components, ascending
    counts: tuple[int, ...]  # options of every component
    pools: tuple[tuple[int, ...], ...]  # modules whose codes, side by side in bit fields, index one table

    @cached_property
    def sizes(self) -> np.ndarray:
        """[modules] combinations in each."""
        return np.array([math.prod(self.counts[i] for i in module) for module in self.members])

    @cached_property
    def bits(self) -> int:
        """Of one option."""
        return 8 * option_type(self.counts).itemsize

    @cached_property
    def per_word(self) -> int:
        dividing = math.gcd(len(self.counts), 32 // self.bits)
        return dividing if len(self.counts) <= dividing * _NARROW_WORDS else 32 // self.bits

    @property
    def word_type(self) -> np.dtype:
        return np.dtype(f"<u{self.per_word * self.bits // 8}")

    @property
    def words(self) -> int:
        return -(-len(self.counts) // self.per_word)

    def combinations(self, members: tuple[int, ...]) -> np.ndarray:
        """[members, entries] the options that each code stands for."""
        return joint_options([self.counts[i] for i in members])

    def stacked_codes(self, columns: Array) -> Array:
        """From words [words, B] to codes [modules, B], in a step for each member of the largest module."""
        free = [tuple(i for i in module if self.counts[i] > 1) for module in self.members]
        members, strides = np.zeros((2, max(1, *map(len, free)), len(free)), np.uint32)
        for index, module in enumerate(free):
            members[: len(module), index], strides[: len(module), index] = module, self._strides(module)
        bits = self.bits
        return sum(
            (look_up(columns, word) >> bits * place[:, None] & np.uint32((1 << bits) - 1)) * stride[:, None]
            for word, place, stride in zip(*np.divmod(members, self.per_word), strides, strict=True)
        )

    def packed_codes(self, words: Array, xp: Namespace) -> list[Array]:
        """From words [B, words] to 64-bit integers [B] that hold several codes each."""
        packs = [xp.zeros(len(words), xp.uint64)] * (self._pool_places[-1][0] + 1)
        for module, (pack, shift, _) in zip(self.members, self._places, strict=True):
            code, stride = xp.zeros(len(words), xp.uint32), 1
            free = (i for i in module if self.counts[i] > 1)
            for word, members in groupby(free, lambda i: i // self.per_word):
                piece = tuple(members)
                code += self._code_in_word(words[:, word].astype(xp.uint32), piece) * np.uint32(stride)
                stride *= math.prod(self.counts[i] for i in piece)
            packs[pack] |= code.astype(xp.uint64) << shift
        return packs

    def out_of_range(self, words: Array, xp: Namespace) -> Array:
        """[B] whether any option is too high, for counts up to 128.

        Adding 128 less the count sets the top bit of such a byte, unless that was set already.
        """
        slack = np.zeros(self.words * self.per_word, np.uint8)
        slack[: len(self.counts)] = 128 - np.array(self.counts)
        seen = xp.zeros(len(words), xp.uint32)
        for index, added in enumerate(slack.view(self.word_type)):
            word = words[:, index].astype(xp.uint32)
            seen |= word | (word + np.uint32(added))
        return (seen & np.uint32(0x80808080)) != 0

    def unpacked(self, packs: list[Array], xp: Namespace, *, pooled: bool = False) -> list[Array]:
        """Each module's codes, or each pool's."""
        places = self._pool_places if pooled else self._places
        return [(packs[pack] >> shift & mask).astype(xp.uint32) for pack, shift, mask in places]

    @cached_property
    def pool_sizes(self) -> list[int]:
        """Entries in each pool's table. Every module but the last fills its whole field."""
        sizes = self.sizes.tolist()
        return [math.prod(field_size(sizes[m]) for m in pool[:-1]) * sizes[pool[-1]] for pool in self.pools]

    @cached_property
    def _pool_places(self) -> list[tuple[int, int, int]]:
        return bit_fields(size - 1 for size in self.pool_sizes)

    @cached_property
    def _places(self) -> list[tuple[int, int, int]]:
        places = {}
        for pool, (pack, shift, _) in zip(self.pools, self._pool_places, strict=True):
            for module in pool:
                mask = field_size(int(self.sizes[module])) - 1
                places[module] = (pack, shift, mask)
                shift += mask.bit_length()
        return [places[module] for module in range(len(self.members))]

    def _strides(self, members: tuple[int, ...]) -> list[int]:
        return strides_of(self.counts[i] for i in members).tolist()

    def _code_in_word(self, word: Array, members: tuple[int, ...]) -> Array:
        """One multiplication adds up the digits in the top field, if no lower product spills into it."""
        bits = self.bits
        top, mask = 32 - bits, (1 << bits) - 1
        shifts = [bits * (i % self.per_word) for i in members]
        digits = list(zip(shifts, self._strides(members), strict=True))
        spill = sum(
            (self.counts[member] - 1) * stride << (top + low - high)
            for member, low in zip(members, shifts, strict=True)
            for high, stride in digits
            if low < high
        )
        if spill >> top or math.prod(self.counts[i] for i in members) >> bits:
            return sum((word >> shift & np.uint32(mask)) * np.uint32(stride) for shift, stride in digits)
        factor = sum(stride << (top - shift) for shift, stride in digits)
        return (word & np.uint32(sum(mask << shift for shift in shifts))) * np.uint32(factor) >> top


def option_type(counts: Iterable[int]) -> np.dtype:
    """The narrowest unsigned integer that holds every option index."""
    return np.min_scalar_type(max(counts) - 1)


def field_size(codes: int) -> int:
    """The values of the narrowest bit field that holds so many codes."""
    return 1 << (codes - 1).bit_length()


def bit_fields(largest: Iterable[int]) -> list[tuple[int, int, int]]:
    """(Which integer, shift, mask) for each of some numbers, side by side in the low 63 bits of integers."""
    fields, pack, shift = [], 0, 0
    for bits in (value.bit_length() for value in largest):
        if shift + bits >= 64:
            pack, shift = pack + 1, 0
        fields.append((pack, shift, (1 << bits) - 1))
        shift += bits
    return fields
