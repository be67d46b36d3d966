"""A quantity over a tile, as a short sum of products. Every approximation here errs downwards."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array

_RANKS = (4, 8, 12, 16, 24, 32, 48, 64)  # few, because each is another compilation
_SAMPLED_COLUMNS = 128  # twice the largest rank; a poor sample costs speed, never validity
_FLOAT32_REACH = 1e17  # products of two such, and their sums, stay finite in float32


class Form(NamedTuple):
    """Entry (i, j) is row[i] + column[j] + rows[i] . columns[j]."""

    row: Array  # [R]
    column: Array | None  # [C]
    rows: Array  # [R, terms]
    columns: Array  # [C, terms]

    @classmethod
    def of_sum(cls, row: np.ndarray, column: np.ndarray) -> "Form":
        return cls(row, column, np.empty((len(row), 0)), np.empty((len(column), 0)))

    @property
    def terms(self) -> int:
        return int(self.rows.shape[1])

    def plus(self, other: "Form", weight: float = 1.0) -> "Form":
        assert self.column is not None and other.column is not None
        return Form(
            self.row + weight * other.row,
            self.column + weight * other.column,
            np.hstack([self.rows, weight * other.rows]),
            np.hstack([self.columns, other.columns]),
        )

    def entries(self, rows: np.ndarray) -> np.ndarray:
        """[len(rows), C]"""
        if self.terms > 1:
            entries = self.rows[rows] @ self.columns.T + self.row[rows, None]
        elif self.terms:
            entries = self.rows[rows] * self.columns.T + self.row[rows, None]
        else:
            entries = self.row[rows, None]
        return entries if self.column is None else entries + self.column


class Limit(NamedTuple):
    form: Form
    most: float


class Question(NamedTuple):
    """Minimise the largest of the `objective` forms, over the entries that keep every limit."""

    objective: tuple[Form, ...]
    limits: tuple[Limit, ...]

    @property
    def forms(self) -> list[Form]:
        return [*self.objective, *(limit.form for limit in self.limits)]

    def with_forms(self, forms: list[Form]) -> "Question":
        count = len(self.objective)
        limits = (Limit(form, limit.most) for form, limit in zip(forms[count:], self.limits, strict=True))
        return Question(tuple(forms[:count]), tuple(limits))

    def entries(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The objective, and whether the limits are kept; both [len(rows), C]."""
        values = self.objective[0].entries(rows)
        for form in self.objective[1:]:
            values = np.maximum(values, form.entries(rows))
        kept = np.ones((len(rows), len(self.objective[0].columns)), bool)
        for form, most in self.limits:
            kept &= form.entries(rows) <= most
        return np.broadcast_to(values, kept.shape), kept


def compressed(form: Form, tolerance: float, scale: float, least_rank: int) -> Form:
    """A form with fewer terms and no larger entry, for columns that are not negative.

    Neighbouring scenarios and output levels move together, so a few principal components of the columns
    carry them all. Write each column's factors as c = centre + z @ back + e, with z its few new factors.
    If `error` is the largest |e| over all columns, term by term, then for a row's factors r

        r . c  >=  r . centre - |r| . error + (r @ back.T) . z

    which is the new form. That holds for any `back`, so the sample decides only how close it is. `error`
    also takes in the rounding of these products, each at most eps times the `magnitude` of what is added.

    The rank aims at an error of `tolerance` times `scale`, or times the spread of the entries if less.
    """
    count, terms = form.columns.shape
    if terms <= 2 * _RANKS[0] or not tolerance:
        return form
    sizes = np.abs(form.rows)
    weight = sizes.mean(axis=0)
    sample = form.columns[np.random.default_rng(0).integers(count, size=_SAMPLED_COLUMNS)]
    centre = sample.mean(axis=0)
    sample = (sample - centre) * weight
    unit = max(float(np.abs(sample).max()), 1e-100)
    sample, weight = sample / unit, weight / unit
    energies, mixtures = np.linalg.eigh(sample @ sample.T)
    left_out = np.sqrt(np.cumsum(np.maximum(energies, 0))[::-1] * terms / _SAMPLED_COLUMNS)
    allowed = tolerance * min(scale / unit, left_out[0])
    rank = next((r for r in _RANKS if r >= least_rank and left_out[r] <= allowed), terms)
    if 3 * rank > 2 * terms:
        return form
    basis = np.linalg.qr(sample.T @ mixtures[:, : -rank - 1 : -1])[0]
    back = basis.T * np.divide(1, weight, out=np.zeros(terms), where=weight > 1e-100)
    remainder = form.columns - centre
    columns = remainder @ (weight[:, None] * basis)
    remainder -= columns @ back
    error = np.abs(remainder, out=remainder).max(axis=0)
    magnitude = centre + error + np.abs(columns).max(axis=0) @ np.abs(back)
    error += 2 * (terms + rank) * np.finfo(float).eps * magnitude
    return Form(form.row + form.rows @ centre - sizes @ error, form.column, form.rows @ back.T, columns)


def fits_float32(question: Question) -> bool:
    arrays = [array for form in question.forms for array in form if array is not None]
    sizes = [*(np.abs(array).max(initial=0) for array in arrays), *(abs(x.most) for x in question.limits)]
    return bool(max(sizes) < _FLOAT32_REACH)


def lowered_for_float32(form: Form, most: float = 0.0) -> Form:
    """Lowered by more than float32 can add, in any order of summation, to an entry minus `most`.

    With t terms, each part of an entry meets at most t + 6 roundings, its inputs' included, of 2^-24 each.
    So the entry is off by less than `rounding`, twice that much, times

        |row| + |most| + |column| + sum of |rows| * |columns|.

    Each part is lowered by its own share of that. Where a column factor has both signs, lowering its row
    factor would raise some entries, so the row pays for the largest instead. An underflow loses at most
    the smallest normal number times the other factor, which `tiny` covers.
    """
    rounding, tiny = (form.terms + 6) * 2.0**-23, (form.terms + 3) * 2.0**-124
    reach = np.abs(form.columns).max(axis=0)
    signed = (form.columns < 0).any(axis=0)
    sizes = np.abs(form.rows)
    # Where a column factor is never negative, the margin can shrink with it.
    rows = form.rows - rounding * sizes * ~signed
    row = form.row - rounding * (np.abs(form.row) + abs(most) + sizes @ (reach * signed))
    row -= tiny * (1 + sizes.sum(axis=1) + reach.sum())
    column = None if form.column is None else form.column - rounding * np.abs(form.column)
    return Form(row, column, rows, form.columns)
