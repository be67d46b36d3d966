"""Play two policies on the same random numbers, which learning has not seen, and compare them run by run."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.comparison import Forecast, StoppedBy
from selmaint_jax.analysis.lookahead.valued.learning import LEARNING_STREAM
from selmaint_jax.analysis.simulation.histories import Histories, play
from selmaint_jax.analysis.simulation.runs import NONE, Decisions, Policy
from selmaint_jax.backend.tolerances import LOOSE_MARGIN
from selmaint_jax.model import Problem, ProblemError

_JUDGING_STREAM = LEARNING_STREAM + 1
_BATCHES = 24  # the clock stops a comparison at a whole batch; this fixes what a seed gives
_LARGEST_FIRST_BATCH = 17  # runs; the clock is read only between missions, so a batch must stay short
_GROWTH = 4  # a later batch may have a quarter of the runs that are done
_GRACE_SECONDS = 20.0  # for the first batch, without which there is no answer
_CONFIDENCE = 0.975  # one-sided, that the saving is real


class _OutOfTimeError(Exception):
    pass


def batch_size(runs: int) -> int:
    """The most runs that are played together."""
    return max(2, -(-runs // _BATCHES))


def _batches(runs: int) -> Iterator[range]:
    """The numbers of each batch's runs. Batches start small, so that any `runs` keeps to the time limit."""
    start = 0
    while start < runs:
        size = min(batch_size(runs), max(_LARGEST_FIRST_BATCH, start // _GROWTH), runs - start)
        yield range(start, start + size)
        start += size


def play_both(
    problem: Problem,
    policies: Sequence[tuple[Decisions, Policy]],
    missions: int,
    runs: int,
    seed: int,
    deadline: float,
    progress: Callable[[float], None],
) -> tuple[list[Histories], StoppedBy]:
    """Each policy's histories over the batches that all of them finished, and what stopped them early.

    A policy is given as its decision for this break and its rule for the later ones.
    """
    played: list[list[Histories]] = []
    stopped_by: StoppedBy = None

    def watch(share: float) -> None:
        if time.monotonic() > deadline + (0 if played else _GRACE_SECONDS):
            raise _OutOfTimeError
        progress((numbers.start + len(numbers) * (len(batch) + share) / len(policies)) / runs)

    try:
        for numbers in _batches(runs):
            batch: list[Histories] = []
            for first, policy in policies:
                watch(0.0)
                stream = seed, _JUDGING_STREAM, numbers.start
                batch.append(play(problem, first, policy, missions, len(numbers), stream, watch))
            played.append(batch)
    except _OutOfTimeError:
        stopped_by = "time_limit"
    except KeyboardInterrupt:
        if not played:
            raise
        stopped_by = "interrupt"
    if not played:
        raise ProblemError(
            f"the time ran out before {len(numbers)} runs of {missions:,} missions were simulated; "
            "give a longer time limit, or fewer missions"
        )
    return [_joined(batches) for batches in zip(*played, strict=True)], stopped_by


def _joined(batches: Sequence[Histories]) -> Histories:
    return Histories(*(np.concatenate(parts, axis=1) for parts in zip(*batches, strict=True)))


def _standard_error(samples: np.ndarray) -> np.ndarray:
    """Of the mean over the last axis. It is exactly 0 where all the samples are equal."""
    return np.asarray((samples - samples[..., :1]).std(axis=-1, ddof=1) / math.sqrt(samples.shape[-1]))


def forecast(first: Decisions, played: Histories) -> Forecast:
    """Runs that all had one loss say nothing of failures too rare to be drawn, so their error is NaN."""
    errors, total_error = _standard_error(played.loss), float(_standard_error(played.loss.sum(axis=0)))
    if total_error == 0:
        errors[1:] = total_error = math.nan  # the first mission's loss is exact
    return Forecast(first, played.loss.mean(axis=1), errors, total_error)


class Saving(NamedTuple):
    """The test of whether looking ahead loses less than the one-break policy."""

    error: float  # the standard error of the saving
    is_shown: bool  # by a paired t-test

    @classmethod
    def of(cls, ahead: Histories, one_break: Histories) -> "Saving":
        from scipy.special import stdtrit

        savings = (one_break.loss - ahead.loss).sum(axis=0)
        error, rounding = float(_standard_error(savings)), LOOSE_MARGIN * one_break.loss.sum(axis=0).mean()
        return cls(error, bool(savings.mean() > rounding + stdtrit(len(savings) - 1, _CONFIDENCE) * error))


def first_work(problem: Problem, played: Histories) -> np.ndarray:
    """[missions, components, most actions] the share of runs in which each is a component's first work."""
    acts = played.actions != NONE
    is_first = acts & (acts.cumsum(axis=0) == 1)
    positions = range(max(1, *(len(component.actions) for component in problem.resolved.values())))
    return np.stack([(is_first & (played.actions == at)).mean(axis=1) for at in positions], axis=-1)
