"""Deep nests: staircases bound the optimum, then tell each module which of its patterns could reach it.

The three parts feed each other. A better plan sharpens the screens, sharper screens leave finer staircases,
and under those a merge of the same width finds a better plan. A merge that had room for every pattern
that passed is a proof.
"""

import math

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.backend.blas import single_threaded_blas
from selmaint_jax.backend.tolerances import FORMULA_MARGIN, LEAST_SPAN
from selmaint_jax.lowering.structure.circuit import Gate

from ..bounds.screens import Screen
from ..bounds.staircases import FEWEST_STEPS, Staircases, screened_nodes
from ..reduction.space import Space
from ..reduction.task import Task
from .nest_costs import least_spent, screens_by_cost
from .nest_merging import NestMerger

_COARSE_VALUES, _FINE_VALUES = 10_000_000, 400_000_000  # in one pass over the circuit
_VALUES_PER_SECOND = 4e6  # left on the clock; a cautious rate, so that a pass leaves time for a search
_PAIRS_PER_VALUE = 4  # most pairs of steps are over the room, or come from shorter staircases
_MOST_STEPS = 2_000  # finer steps no longer tighten the bound
_FIRST_WIDTH = 64  # of a merge without screens, which gives some plan at once
_TRIAL_FACTORS = (1.15, 1.15, 1.15, 1.15, 1.3, 1.3, 2.0)  # from the bound, or the trial before, to the next
_RESOURCE_POWER = 0.25  # a share more of a resource cuts the risk by several such shares
_TRIAL_WIDTH = 1024  # a trial in which so wide a merge finds nothing is likely too low
_LEAST_SCREENED = 0.5  # of the nodes; with fewer this is no nest
_WIDTHS = (128, 256, 1024, 4096, 16_384, 100_000)  # patterns of one module; the work rises as the square
_STEP_GROWTH = 1.5  # from one width to the next; the screens gain more than the steps do
_BLEND_FACTORS = (8, 8, 2.8, 1.7, 1.3)  # a wide reach first, and then each about the root of the last
_LEAST_ROOM = 1e-3  # of the most use, so that a room of 0 does not take the whole blend


def solve_nested(space: Space) -> None:
    """Where a race is assumed to go well, patterns do not describe plans, so this only bounds.

    A structure that is no nest gets one narrow merge and a coarse bound, since more would gain it little.
    """
    if not space.task.levels:
        return
    with single_threaded_blas():
        circuit = space.whole_circuit()
        merger = NestMerger(space, circuit)
        is_complete = None if space.hopeful else merger.run(_even_blend(space), {}, _FIRST_WIDTH)
        if is_complete:
            space.task.prove(math.inf)
            return
        nest = _Nest(space)
        if len(screened_nodes(circuit, _screened_level(space.task))) >= _LEAST_SCREENED * len(circuit.nodes):
            if is_complete is not None:
                nest.search(merger)
            nest.bound()


def bound_nested(space: Space) -> None:
    if space.task.levels:
        with single_threaded_blas():
            _Nest(space).bound()


def _screened_level(task: Task) -> int:
    return task.goal_row if task.goal.is_reliability else len(task.levels) - 1


def _most_use(space: Space) -> np.ndarray:
    return np.sum([patterns.use.max(axis=1) for patterns in space.variables], axis=0)


def _even_blend(space: Space) -> np.ndarray:
    """Each room weighs the same."""
    most = _most_use(space)
    return np.asarray(1 / (np.clip(space.task.column_rooms(), _LEAST_ROOM * most, most) + LEAST_SPAN))


class _Nest:
    """Its screens and staircases hold for the wanted plans: those under the cutoff, and under any trial."""

    def __init__(self, space: Space) -> None:
        self._space, self._task, self._search = space, space.task, space.task.search
        self._circuit = space.whole_circuit()
        self._most_use = _most_use(space)
        self._trial, self._is_closed = math.inf, False
        self._screens: dict[int, Screen] = {}
        self._stairs = self._coarse = self._staircases(self._best_blend(), self._steps(_COARSE_VALUES))
        self._prove(self._lower(self._stairs))

    def search(self, merger: NestMerger) -> None:
        """Screens under a poor plan pass too much. So trials ask for a good one, and ease off in turn."""
        trial, power = 0.0, 1 if self._task.goal.is_reliability else _RESOURCE_POWER
        for factor in _TRIAL_FACTORS:
            trial = max(trial, self._search.lower) * factor**power or math.inf
            if not self._search_under(merger, trial):
                return
        self._search_under(merger, math.inf)

    def bound(self) -> None:
        if self._trial < self._search.cutoff:
            self._begin(math.inf)
        self._refine(self._steps(_FINE_VALUES))

    def _search_under(self, merger: NestMerger, trial: float) -> bool:
        """Whether a higher trial is called for."""
        self._begin(trial)
        steps = float(self._steps(_COARSE_VALUES))
        for width in _WIDTHS:
            self._refine(int(steps := min(_STEP_GROWTH * steps, self._steps(_FINE_VALUES))))
            if self._is_over or (width > _TRIAL_WIDTH and trial < self._search.cutoff):
                break
            is_complete = merger.run(self._coarse.blend, self._screens, width)
            if is_complete is None:
                return False
            if is_complete:
                self._prove(math.inf)
            elif width >= _TRIAL_WIDTH and len(self._screens) < _LEAST_SCREENED * len(self._circuit.nodes):
                return False
        return trial < self._search.cutoff and not self._search.should_stop()

    def _begin(self, trial: float) -> None:
        self._trial, self._is_closed, self._screens, self._stairs = trial, False, {}, self._coarse

    @property
    def _cutoff(self) -> float:
        return min(self._trial, self._search.cutoff)

    @property
    def _is_over(self) -> bool:
        return self._is_closed or self._search.should_stop()

    def _prove(self, lower: float) -> None:
        """Record a bound on the wanted plans. Those that a trial left out are at its cutoff or above."""
        self._is_closed |= lower >= self._cutoff
        self._task.prove(min(lower, self._trial))

    def _refine(self, steps: int) -> None:
        """Screen by today's staircases and cutoff, and build new staircases of what passes."""
        task, level = self._task, _screened_level(self._task)
        most_down = -math.expm1(-task.rooms(self._cutoff)[level])
        if not self._is_over and (most_down < 1 or (task.goal.is_total_cost and self._cutoff < math.inf)):
            if task.goal.is_total_cost:
                screens = screens_by_cost(task, self._stairs, self._rooms(), self._cutoff, steps)
            else:
                screens = self._stairs.screens(level, self._rooms(), most_down)
            if screens is None:
                self._prove(math.inf)
            self._screens |= screens or {}
        if not self._is_over:
            self._stairs = self._staircases(self._stairs.blend, steps)
            self._prove(self._lower(self._stairs))

    def _rooms(self) -> np.ndarray:
        return np.minimum(self._task.column_rooms(self._cutoff), self._most_use)

    def _steps(self, values: int) -> int:
        gates = [node for node in self._circuit.nodes if isinstance(node, Gate)]
        per_pair = max(1, sum(len(gate.events) for gate in gates) * len(self._task.leaves.weights))
        pairs = min(values, _VALUES_PER_SECOND * self._search.remaining) * _PAIRS_PER_VALUE / per_pair
        return max(FEWEST_STEPS, min(_MOST_STEPS, int(math.sqrt(pairs))))

    def _staircases(self, blend: np.ndarray, steps: int) -> Staircases:
        return Staircases(self._space, self._circuit, blend, self._rooms(), steps, self._screens)

    def _lower(self, stairs: Staircases) -> float:
        """A bound from the top staircase, on which every wanted plan has a step that flatters it.

        For reliability it is the least risk of a step within the rooms. For a resource, blend . use is at
        least the first such step's spend, and the other resources take at most their rooms of that. Under a
        poor blend this is negative, which still shows the way to a better one. A total cost adds the two.
        """
        task, rooms = self._task, self._rooms()
        spend, up, down = stairs.top_chances()
        risks = minus_log(up, down, np) * (1 - FORMULA_MARGIN)
        wanted = (risks <= task.rooms()[: len(risks), None]).all(axis=0) & (
            spend <= stairs.blend @ rooms * (1 + FORMULA_MARGIN)
        )
        if not wanted.any():
            return math.inf
        if task.goal.is_reliability:
            return float(task.goal_loss(risks[task.goal_row, wanted].min()))
        spent = least_spent(task, stairs, rooms)[wanted]
        if task.goal.is_total_cost:
            spent = np.maximum(spent, 0) - task.failure_price * np.expm1(-risks[-1, wanted])
        return float(task.goal_loss(spent.min()))

    def _best_blend(self) -> np.ndarray:
        """Any blend gives a bound; a coordinate search on coarse staircases finds a good one."""
        blend = _even_blend(self._space)
        if len(blend) < 2:
            return blend
        best = self._lower(self._staircases(blend, self._steps(_COARSE_VALUES)))
        for factor in _BLEND_FACTORS:
            for column, change in ((c, f) for c in range(1, len(blend)) for f in (factor, 1 / factor)):
                self._task.prove(best)
                if self._search.should_stop():
                    return blend
                tried = blend * np.where(np.arange(len(blend)) == column, change, 1)
                if (lower := self._lower(self._staircases(tried, self._steps(_COARSE_VALUES)))) > best:
                    blend, best = tried, lower
        return blend
