"""Batches of boxes as arrays. A box lists the patterns still open to each variable."""

from typing import NamedTuple

import numpy as np

from ..bounds.box_rows import CLOSED


class Boxes(NamedTuple):
    patterns: np.ndarray  # [V, P, B] open patterns in descending order, then CLOSED
    lower: np.ndarray  # [B] bound on the loss
    prices: np.ndarray  # [R, B]
    split_on: np.ndarray  # [B] a variable with at least two patterns
    split_at: np.ndarray  # [B] how many of them go to the first half

    @property
    def size(self) -> int:
        return len(self.lower)

    def take(self, index: np.ndarray | slice) -> "Boxes":
        taken = Boxes(*(array[..., index] for array in self))
        width = int((taken.patterns != CLOSED).any(axis=(0, 2)).sum())
        return taken._replace(patterns=np.ascontiguousarray(taken.patterns[:, : max(1, width)]))

    @classmethod
    def concatenate(cls, batches: list["Boxes"]) -> "Boxes":
        width = max(batch.patterns.shape[1] for batch in batches)
        padded = [batch._replace(patterns=widened(batch.patterns, width)) for batch in batches]
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(*padded, strict=True)))

    def halves(self) -> "Boxes":
        """Twice as many boxes: the stronger of one variable's patterns, and the weaker."""
        column, width = np.arange(self.size), self.patterns.shape[1]
        listed = self.patterns[self.split_on, :, column]  # [B, P]
        middle = self.split_at[:, None]
        first, second = self.patterns.copy(), self.patterns.copy()
        first[self.split_on, :, column] = np.where(np.arange(width) < middle, listed, CLOSED)
        second[self.split_on, :, column] = np.take_along_axis(
            widened(listed, 2 * width), middle + np.arange(width), axis=1
        )
        return Boxes.concatenate([self._replace(patterns=first), self._replace(patterns=second)]).take(
            slice(None)
        )


def widened(patterns: np.ndarray, width: int) -> np.ndarray:
    wide = np.full((len(patterns), width, *patterns.shape[2:]), CLOSED, patterns.dtype)
    wide[:, : patterns.shape[1]] = patterns
    return wide
