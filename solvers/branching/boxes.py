"""Boxes of a space: making and bounding them, and choosing where to split, in batches."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from selmaint_jax.backend.compiling import float64
from selmaint_jax.backend.devices import fetched, note_device_work
from selmaint_jax.backend.memory import BlockSizer
from selmaint_jax.backend.tolerances import LEAST_SPAN
from selmaint_jax.lowering.structure.chance_programs import slope_program
from selmaint_jax.lowering.structure.program import Program

from ..bounds.box_bounds import Bounded, bound_boxes
from ..bounds.box_rows import CLOSED, BoxTables, linearise
from ..bounds.prices import Priced, best_prices
from ..heuristics.local_search import repair
from ..reduction.space import Space
from .box_batches import Boxes, widened

PRICE_STEPS = 2  # a box starts from its parent's prices, so splitting again gains more than more steps
_OFFERED = 32  # promising plans of one batch; scoring more would cost as much as bounding it
_ROOT_PASSES = 8  # each closes patterns, which tightens the next; few gain anything after this many
_ROUNDED_PASSES = 2  # later passes round to much the same plan
_SLOTS_PER_VALUE = 8  # a program's slots are touched far less often than the tables of patterns


@cache
def _compiled() -> Any:
    import chex
    import jax

    def checked(
        program: Program | None, goal: int, steps: int, tables: BoxTables, *arrays: jax.Array
    ) -> Bounded:
        boxes, prices, rooms, goal_room = arrays
        (levels, scenarios, patterns), size = tables.own_risks.shape, len(goal_room)
        chex.assert_shape(tables.chances, (2, None, scenarios, patterns))
        chex.assert_shape(tables.resource_rows, (len(tables.caps) - levels, patterns))
        chex.assert_shape(boxes, (len(tables.factor), None, size))
        chex.assert_shape([prices, rooms], (len(tables.caps), size))
        return bound_boxes(program, goal, steps, tables, boxes, prices, rooms, goal_room, jax.numpy)

    return jax.jit(checked, static_argnums=(0, 1, 2))


class BoxSpace:
    """Each variable's patterns are numbered from weakest to strongest, so that halves differ the most."""

    def __init__(self, space: Space) -> None:
        task = self.task = space.task
        self._sizer = BlockSizer()
        variables = [
            v if events is None else v.take(v.survivors(events))
            for v, events in zip(space.variables, space.matters, strict=True)
        ]
        weakness = [
            np.zeros(len(v))
            if lone is not None
            else task.leaves.weights @ v.chances[1].sum(axis=0) / max(1, v.chances.shape[1])
            for v, lone in zip(variables, space.lone, strict=True)
        ]
        spans = sum(np.ptp(v.use, axis=1) for v in variables)
        scale = 1 / np.where(spans > LEAST_SPAN, spans, np.inf)
        orders = [np.lexsort((scale @ v.use, -weak)) for v, weak in zip(variables, weakness, strict=True)]
        variables = [v.take(order) for v, order in zip(variables, orders, strict=True)]
        self._weakness = np.concatenate([weak[order] for weak, order in zip(weakness, orders, strict=True)])
        self.space = replace(space, variables=variables)
        self.sizes = np.array([len(v) for v in variables])
        self.starts = np.cumsum(self.sizes) - self.sizes
        events = max(
            [1, *(v.chances.shape[1] for v, lone in zip(variables, space.lone, strict=True) if lone is None)]
        )
        chances = np.zeros((2, events, len(task.leaves.weights), self.sizes.sum()))
        factor = np.zeros(len(variables), np.int32)
        for position, signal in enumerate(space.circuit.factors):
            for v in space.circuit.variables_below(signal.node):
                own = variables[v].chances
                chances[:, : own.shape[1], :, self.starts[v] : self.starts[v] + self.sizes[v]] = own
                factor[v] = position
        self.program = slope_program(space.circuit, len(variables), events) if space.circuit.factors else None
        resource_rows = task.weights @ np.hstack([v.use for v in variables])
        price = np.array(task.failure_price) if task.goal.is_total_cost else None
        self.tables = BoxTables(
            chances, self.space.own_risks(), resource_rows, factor, task.leaves.scenarios, task.caps, price
        )

    def values_per_box(self, width: int) -> int:
        """About how many floats bounding one box holds at once."""
        events, scenarios = self.tables.chances.shape[1:3]
        levels = max(1, len(self.task.levels))
        slots = 0 if self.program is None else self.program.slots
        return scenarios * (len(self.sizes) * width * events * levels + slots // _SLOTS_PER_VALUE)

    def whole(self) -> np.ndarray:
        """[V, P, 1] the box of all plans."""
        places = np.arange(self.sizes.max())
        last = (self.starts + self.sizes - 1)[:, None]
        return np.where(places < self.sizes[:, None], last - places, CLOSED).astype(np.int32)[..., None]

    def price(self, box: np.ndarray) -> Priced:
        """The best prices for one box [V, P, 1]."""
        task = self.task
        rows, rooms, is_open, _ = linearise(self.program, self.tables, box, task.rooms()[:, None], np)
        kept = is_open[..., 0] | (np.arange(box.shape[1]) == 0)
        sizes = kept.sum(axis=1)
        return best_prices(
            rows[..., 0][:, kept],
            np.cumsum(sizes) - sizes,
            rooms[:, 0],
            task.caps,
            task.goal_row,
            task.search,
        )

    def root(self) -> Boxes:
        """The box of all plans that could beat the incumbent, after rounding its relaxation to find one."""
        search = self.task.search
        root = Boxes(
            self.whole(), np.full(1, search.lower), np.zeros((len(self.task.caps), 1)), *np.zeros((2, 1), int)
        )
        for attempt in range(_ROOT_PASSES):
            before = np.count_nonzero(root.patterns != CLOSED), search.best.loss
            root = root._replace(prices=self.price(root.patterns).prices[:, None])
            is_rounded = attempt < _ROUNDED_PASSES and not search.out_of_time
            if is_rounded and np.isfinite((bounded := self.bound(root.patterns, root.prices)).bound[0]):
                repair(search, self.plans(bounded.pick)[0])
            # Loose slopes can round to a poor plan.
            if attempt == _ROUNDED_PASSES - 1 and self.program is not None:
                repair(search, np.zeros_like(search.prepared.counts))
            root = self.tighten(root)
            self.task.prove(root.lower.min(initial=np.inf))
            if (
                search.should_stop()
                or not root.size
                or before == (np.count_nonzero(root.patterns != CLOSED), search.best.loss)
            ):
                break
        return root

    def plans(self, picks: np.ndarray) -> np.ndarray:
        return self.space.plans(picks - self.starts[:, None])

    def bound(
        self,
        boxes: np.ndarray,
        prices: np.ndarray,
        *,
        cutoffs: np.ndarray | None = None,
        steps: int = PRICE_STEPS,
        shape: tuple[int, int] | None = None,
    ) -> Bounded:
        """Under NumPy; or, given a `shape` (P, B) to pad to, compiled on the device."""
        task, size = self.task, boxes.shape[-1]
        listed = [task.search.cutoff] if cutoffs is None else cutoffs.tolist()
        rooms = np.array([task.rooms(cutoff) for cutoff in listed]).T
        goal_room = np.array([task.goal_room(*pair) for pair in zip(rooms.T, listed, strict=True)])
        arrays = [boxes, prices, np.broadcast_to(rooms, prices.shape), np.broadcast_to(goal_room, size)]
        if shape is None:
            with np.errstate(over="ignore", invalid="ignore"):
                return bound_boxes(self.program, task.goal_row, steps, self.tables, *arrays, np)  # type: ignore[call-arg]
        arrays[0] = widened(boxes, shape[0])
        return self._sizer.run(partial(self._bound_compiled, steps, arrays), shape[1])

    def _bound_compiled(self, steps: int, arrays: list[np.ndarray], at_once: int) -> Bounded:
        size, parts = arrays[0].shape[-1], []
        note_device_work()
        for start in range(0, size, at_once):
            own = np.minimum(start + np.arange(at_once), size - 1)
            padded = [array.take(own, axis=-1) for array in arrays]
            with float64():
                bounded = _compiled()(self.program, self.task.goal_row, steps, self.tables, *padded)
            parts.append([fetched(array)[..., : size - start] for array in bounded])
        return Bounded(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))

    def tighten(self, boxes: Boxes, shape: tuple[int, int] | None = None) -> Boxes:
        """Bound the boxes and offer their best plans. Returns those still worth splitting, best first.

        A box is dropped for one of two reasons: its bound reaches the cutoff, or it is down to one plan,
        which the evaluator has then judged.
        """
        search = self.task.search
        bounded = self.bound(boxes.patterns, boxes.prices, shape=shape)
        alive = np.flatnonzero(bounded.bound < np.inf)
        patterns, bound, prices, pick, promising, doubt = (array[..., alive] for array in bounded)
        lower = np.maximum(boxes.lower[alive], self.task.goal_loss(bound))
        counts = (patterns != CLOSED).sum(axis=1)
        single = (counts == 1).all(axis=0)
        order = np.argsort(lower, kind="stable")
        offered = np.r_[np.flatnonzero(single), order[(promising & ~single)[order]][:_OFFERED]]
        if len(offered):
            self.space.close(self.plans(pick[:, offered]))
        patterns = -np.sort(-patterns, axis=1)
        tightened = Boxes(patterns, lower, prices, *self._splits(patterns, counts, doubt))
        return tightened.take(order[(~single & (lower < search.cutoff))[order]])

    def _splits(
        self, patterns: np.ndarray, counts: np.ndarray, doubt: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The slopes are loose by the spread of failure chances, so halve the widest spread first.

        Once there is none, the box is a plain knapsack, and the variable with most at stake is halved.
        """
        column = np.arange(patterns.shape[-1])
        strongest = self._weakness[patterns[:, 0]]
        spread = self._weakness[np.take_along_axis(patterns, counts[:, None] - 1, axis=1)[:, 0]] - strongest
        is_loose = spread.max(axis=0) > 0
        variable = np.where(counts > 1, np.where(is_loose, spread, np.maximum(doubt, 0)), -1).argmax(axis=0)
        listed, count = patterns[variable, :, column], counts[variable, column]
        stronger = (listed != CLOSED) & (
            self._weakness[listed] < (strongest + spread / 2)[variable, column, None]
        )
        return variable, np.clip(np.where(is_loose, stronger.sum(axis=1), count // 2), 1, count - 1)
