"""A plan that looks several missions ahead, beside planning each break by itself."""

from typing import TYPE_CHECKING

from selmaint_jax.model import Problem
from selmaint_jax.report.layout.blocks import Facts, Table, Text, View
from selmaint_jax.report.views.plan import plan_view
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.why_zero import why_zero
from selmaint_jax.report.words.wording import count, expected

if TYPE_CHECKING:
    from selmaint_jax.analysis.lookahead.result import Lookahead

LOSSES = {
    "max_reliability": "failed missions",
    "min_total_cost": "total cost",
    "max_ready": "units not ready",
}
AHEAD, ONE_BREAK = "Looking ahead", "Each break by itself"
_MOST_ROWS = 20  # about a screen


def lookahead_view(result: "Lookahead", problem: Problem | None = None) -> View:
    view: View = [_verdict(result), Facts(_facts(result))]
    if problem is not None and (causes := why_zero(problem, result.evaluation)):
        view.append(Text("What cannot work in the next mission:", causes))
    view += plan_view(result.evaluation, problem)
    if result.missions > 1:
        view += [*_differences(result), *_deferred(result), _by_mission(result)]
    return [*view, *map(Text, result.notes)]


def _verdict(result: "Lookahead") -> Text:
    span, stop = count(result.missions, "mission"), wording.STOPS.get(result.stopped_by or "", "")
    if not result.evaluation.feasible:
        cause = "No plan for this break meets" if result.status == "infeasible" else "No plan found meets"
        text = f"{cause} every limit. {stop} The figures assume the most reliable work that fits:"
        return Text(" ".join(text.split()), result.evaluation.violations)
    if result.status == "optimal":
        text = f"Optimal over {span}: no policy has a smaller expected loss."
    elif result.recommended == "one_break":
        text = f"Looking ahead was not shown to pay over {span}, so this is the plan for one break by itself."
    else:
        text = f"A plan for {span}, not proven the best."
    return Text(f"{text} {stop}".strip())


def _facts(result: "Lookahead") -> list[tuple[str, str]]:
    loss = _estimate(result.value, result.standard_error)
    if result.missions > 1 and result.recommended == "one_break":
        loss += " when looking ahead"  # which is not the plan that is shown
    facts = [(f"Expected {LOSSES[result.objective]}", loss)]
    if result.missions > 1:
        share = f" ({100 * result.saving / result.one_break_value:.3g}%)" if result.one_break_value else ""
        facts += [
            (ONE_BREAK, _estimate(result.one_break_value, result.one_break_standard_error)),
            ("Saving", _estimate(result.saving, result.saving_standard_error) + share),
        ]
    if result.bound is not None and result.status != "optimal":
        facts.append(("No policy does better than", wording.rounded_down(result.bound)))
    facts.append(("Method", f"{result.method}, {wording.duration(result.seconds)}. {result.reason}"))
    if result.runs is not None:
        runs = f"{count(result.runs, 'run')} of each policy on the same random numbers, seed {result.seed}"
        facts.append(("Simulated", f"{runs}; +/- is one standard error"))
    return facts


def _estimate(value: float, error: float | None) -> str:
    if error is None:
        return f"{wording.rough(value)}, error unknown"
    return f"{wording.rough(value)} +/- {wording.rough(float(f'{error:.2g}'))}" if error else expected(value)


def _differences(result: "Lookahead") -> View:
    alone = result.one_break_plan
    rows = [[name, action, alone[name]] for name, action in result.plan.items() if action != alone[name]]
    if not rows:
        is_news = result.recommended == "lookahead"  # otherwise the verdict has said so
        return [Text("Planned by itself, this break would be the same.")] if is_news else []
    headings, note = ["Component", AHEAD, "This break by itself"], _cut_short(len(rows), "difference")
    return [Table("What looking ahead changes now", headings, rows[:_MOST_ROWS], (0, 1, 2), note)]


def _deferred(result: "Lookahead") -> View:
    rows = [
        [
            job.component,
            job.action,
            str(job.likeliest_break),
            _percent(job.chances[job.likeliest_break - 1]),
            _percent(sum(job.chances[: job.likeliest_break - 1])),
            _percent(sum(job.chances)),
        ]
        for job in result.deferred[:_MOST_ROWS]
    ]
    headings = ["Component", "Action", "Likeliest break", "Chance then", "Sooner", "In any break"]
    note = f"This break is number 1. {_cut_short(len(result.deferred), 'job')}".strip()
    return [Table("Work that waits for a later break", headings, rows, (0, 1), note)] if rows else []


def _percent(chance: float) -> str:
    if 0 < chance < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= chance < 1 - 1e-9 else f"{chance:.0%}"


def _by_mission(result: "Lookahead") -> Table:
    shown = slice(_MOST_ROWS)
    columns = {
        "Mission": [str(number + 1) for number in range(result.missions)[shown]],
        AHEAD: list(map(_estimate, result.losses[shown], result.loss_errors)),
        ONE_BREAK: list(map(_estimate, result.one_break_losses[shown], result.one_break_loss_errors)),
    }
    title = f"Expected {LOSSES[result.objective]} by mission"
    return Table.of_columns(title, columns, note=_cut_short(result.missions, "mission"))


def _cut_short(rows: int, noun: str) -> str:
    return (
        f"The first {_MOST_ROWS} of {count(rows, noun)}; --json lists them all." if rows > _MOST_ROWS else ""
    )
