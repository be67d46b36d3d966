"""A Monte Carlo check, the distribution of output, and a batch of plans."""

import math
from itertools import accumulate
from typing import TYPE_CHECKING

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.model import Problem
from selmaint_jax.report.layout.blocks import Table, View
from selmaint_jax.report.views.plan import level_names, reliabilities
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.wording import amount, chance, count

if TYPE_CHECKING:
    from selmaint_jax.analysis.monte_carlo import MonteCarlo
    from selmaint_jax.evaluator.distribution import OutputDistribution
    from selmaint_jax.evaluator.plan_batches import Batch

_BATCH_ROWS = 20  # about a screen


def monte_carlo_view(
    sampled: "MonteCarlo", scores: Evaluation | None = None, problem: Problem | None = None
) -> View:
    columns = {"Next mission": level_names(problem, len(sampled.reliability))}
    if scores is not None:
        columns["Exact"] = reliabilities(scores)
    columns["Sampled"] = list(map(chance, sampled.reliability))
    columns["95% interval"] = [f"{chance(low)} to {chance(high)}" for low, high in sampled.interval]
    title = f"Monte Carlo check: {count(sampled.samples, 'mission')}, seed {sampled.seed}"
    view: View = [Table.of_columns(title, columns, ["Next mission"])]
    if sampled.units and sampled.unit_intervals:
        columns = {"Unit": list(sampled.units)}
        if scores is not None and scores.units:
            columns["Exact"] = list(map(chance, scores.units.values()))
        columns["Sampled"] = list(map(chance, sampled.units.values()))
        columns["95% interval"] = [" to ".join(map(chance, ends)) for ends in sampled.unit_intervals.values()]
        view.append(Table.of_columns("", columns, ["Unit"]))
    return view


def distribution_view(outputs: "OutputDistribution", most: int | None = 50) -> View:
    """The `most` likeliest outputs, in ascending order; all of them with None."""
    mass = outputs.probabilities
    below, at_least = [0.0, *accumulate(mass)], list(accumulate(reversed(mass)))[::-1]
    kept = sorted(sorted(range(len(mass)), key=lambda i: -mass[i])[:most])
    rows = [
        [
            amount(outputs.outputs[i]) if outputs.outputs[i] < math.inf else "unlimited",
            chance(mass[i], below[i] + sum(at_least[i + 1 : i + 2])),
            chance(at_least[i], below[i]),
        ]
        for i in kept
    ]
    expected = f": expected {outputs.expected:.7g}" if outputs.expected < math.inf else ""
    title = f"Output at the mission's end{expected}"
    note = f"The {len(kept)} likeliest of {count(len(mass))} outputs." if len(kept) < len(mass) else ""
    return [Table(title, ["Output", "Probability", "At least this"], rows, text_columns=(), note=note)]


def batch_view(batch: "Batch") -> View:
    plans, levels = batch.reliability.shape
    rows = [
        [
            str(i),
            *map(chance, batch.reliability[i].tolist(), batch.unreliability[i].tolist()),
            *(amount(float(totals[i])) for totals in (batch.time, batch.cost, *batch.uses.values())),
            *([] if batch.total_cost is None else [wording.expected(float(batch.total_cost[i]))]),
            "yes" if batch.feasible[i] else "no",
        ]
        for i in range(min(plans, _BATCH_ROWS))
    ]
    title = f"{count(plans, 'plan')}, {count(int(batch.feasible.sum()))} feasible"
    total = [] if batch.total_cost is None else ["Total cost"]
    headings = ["Plan", *level_names(None, levels), "Time", "Cost", *batch.uses, *total, "Feasible"]
    note = wording.first_of(_BATCH_ROWS, plans)
    return [Table(title, headings, rows, text_columns=(), note=note)]
