"""Plots of trade-offs, sweeps, explanations, simulations and outputs.

Each function draws on the matplotlib axes `ax`, or on a new figure, and returns the axes.
"""

import math
from typing import TYPE_CHECKING, Any

from selmaint_jax.report.layout.wrapping import shortened
from selmaint_jax.report.plots.figures import AS_TEXT, BLUE, GREY, MOST_MARKERS, ORANGE, axes_or_new, finish
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.curve_points import gives, limit_name, point_value, present_point, swept_name
from selmaint_jax.report.words.wording import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from selmaint_jax.analysis.explain import Explanation
    from selmaint_jax.analysis.simulate import BreakComparison, Simulation
    from selmaint_jax.analysis.sweep import Sweep
    from selmaint_jax.analysis.tradeoff import Tradeoff
    from selmaint_jax.evaluator.distribution import OutputDistribution

_UNLIMITED_AT = 1.25  # an unlimited output is drawn at this times the largest other
_MOST_PLANNED, _MOST_LEFT_OUT = 12, 5  # bars whose labels stay legible
_LINE_STYLES = ("-", "--", "-.", ":")


def plot_tradeoff(curve: "Tradeoff", ax: "Axes | None" = None) -> "Axes":
    """The objective's best value against a limit or a crew's size, as steps."""
    ax = axes_or_new(ax)
    limits, values = [p.limit for p in curve.points], [point_value(p) for p in curve.points]
    marker = "o" if len(limits) <= MOST_MARKERS else ""
    if curve.points and curve.complete:
        edges = [*limits, max(curve.up_to, limits[-1])]
        ax.step(edges, [*values, values[-1]], where="post", color=BLUE, label="best plan (proven)")
        ax.plot(limits, values, linestyle="", marker=marker, color=BLUE, markersize=3.5)
    elif curve.points:
        # Steps would claim that nothing better lies between the points.
        style = ":" if marker else "-"
        ax.plot(
            limits, values, linestyle=style, marker=marker, color=BLUE, markersize=3.5, label="plans found"
        )
    _mark_bounds(ax, curve.objective, [(p.limit, p.bound) for p in curve.points if not p.proven])
    now = present_point(curve)
    _mark_present(ax, curve.current, gives(curve.objective, point_value(now), curve.complete) if now else "")
    answer = None if curve.target is None else curve.least_for(curve.target)
    _mark_levels(ax, curve.floor, curve.target, answer.limit if answer else None)
    if curve.crew is not None:
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return _finish_curve(ax, curve.objective, limit_name(curve), bool(curve.points))


def plot_sweep(sweep: "Sweep", ax: "Axes | None" = None) -> "Axes":
    """The objective's best value against mission length or demand."""
    ax = axes_or_new(ax)
    found = {p.value: point_value(p) for p in sweep.points if p.reliability is not None}
    proven = all(p.status in ("optimal", "infeasible") for p in sweep.points)
    if found:
        # A plan that meets one demand meets every lower one.
        style = "steps-pre" if sweep.over == "demand" else "default"
        label = "best plan (proven)" if proven else "best plan found"
        ax.plot(
            list(found), list(found.values()), "o-", markersize=3.5, color=BLUE, drawstyle=style, label=label
        )
    _mark_bounds(ax, sweep.objective, [(p.value, p.bound) for p in sweep.points if p.status == "feasible"])
    now = found.get(sweep.current)
    _mark_present(ax, sweep.current, "" if now is None else gives(sweep.objective, now, proven))
    answer = None if sweep.target is None else sweep.most_for(sweep.target)
    if sweep.objective == "max_reliability":
        _mark_levels(ax, sweep.floor, sweep.target, answer.value if answer else None)
    return _finish_curve(ax, sweep.objective, swept_name(sweep.over), bool(found))


def _finish_curve(ax: "Axes", objective: str, name: str, has_plans: bool) -> "Axes":
    against = f"against {name[0].lower()}{name[1:]}"
    if objective == "max_reliability":
        _reliability_axis(ax, has_plans)
        return finish(ax, f"Best reliability {against}", name, "Mission reliability")
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    _legend(ax, "" if has_plans else "No feasible plan was found")
    return finish(ax, f"{wording.GOALS[objective].capitalize()} {against}", name, wording.heading(objective))


def plot_explanation(explanation: "Explanation", ax: "Axes | None" = None) -> "Axes":
    """What each planned action is worth, beside the best actions left out."""
    ax = axes_or_new(ax)
    by_reliability = explanation.objective == "max_reliability"
    losses = [(r, r.loss if by_reliability else r.objective_loss) for r in explanation.actions]
    gains = [(r, r.gain if by_reliability else r.objective_gain) for r in explanation.left_out]
    planned, left_out = ([(r, size) for r, size in rows if size is not None] for rows in (losses, gains))
    labels: list[str] = []
    groups: list[tuple[list[tuple[Any, float]], int, str, str]] = [
        (planned, _MOST_PLANNED, BLUE, "in the plan: lost if dropped"),
        (left_out, _MOST_LEFT_OUT, ORANGE, "left out: gained if added"),
    ]
    for rows, most, colour, meaning in groups:
        if shown := rows[:most]:
            share = f" (top {most} of {len(rows)})" if len(rows) > most else ""
            places = range(len(labels), len(labels) + len(shown))
            bars = ax.barh(places, [size for _, size in shown], color=colour, label=meaning + share)
            ax.bar_label(bars, fmt="%.3g", padding=3, fontsize="small")
            labels += (f"{shortened(row.action)} {shortened(row.component)}" for row, _ in shown)
    ax.set_yticks(range(len(labels)), labels, **AS_TEXT)
    ax.set_ylim(max(len(labels), 4) + 1.5, -0.7)  # the first on top, and a strip left for the legend
    ax.margins(x=0.15)
    ax.locator_params(axis="x", nbins=6)
    _legend(ax, "" if labels else "No action changes the reliability", loc="lower right")
    worth = (
        "Change in mission reliability"
        if by_reliability
        else f"Worth in {wording.QUANTITIES[explanation.objective]}"
    )
    return finish(ax, "What each action is worth", worth, "", grid="x")


def plot_simulation(simulation: "Simulation | BreakComparison", ax: "Axes | None" = None) -> "Axes":
    """Mean reliability by mission with its 95% band: one line, or one for each break length."""
    ax = axes_or_new(ax)
    runs: Any = getattr(simulation, "simulations", [simulation])
    for run in runs:
        missions = range(1, run.missions + 1)
        label = "mean" if run.break_duration is None else f"break {amount(run.break_duration)}"
        style = _LINE_STYLES[len(ax.lines) % len(_LINE_STYLES)]
        marker = "o" if run.missions <= MOST_MARKERS else ""
        [line] = ax.plot(missions, run.reliability, linestyle=style, marker=marker, markersize=3, label=label)
        if all(run.interval):
            low, high = zip(*run.interval, strict=True)
            ax.fill_between(missions, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    _reliability_axis(ax, True, loc="upper left", bbox_to_anchor=(1, 1))
    bands = ", with 95% intervals" if runs[0].runs > 1 else ""
    return finish(
        ax, f"Mean of {wording.count(runs[0].runs, 'run')}{bands}", "Mission", "Mission reliability"
    )


def plot_output_distribution(
    distribution: "OutputDistribution", ax: "Axes | None" = None, *, demand: float | None = None
) -> "Axes":
    """The chance of each output at the mission's end, with the expected output and any `demand`."""
    ax = axes_or_new(ax)
    few = len(distribution.outputs) <= MOST_MARKERS
    outputs, chances = list(distribution.outputs), distribution.probabilities
    if outputs[-1] == math.inf:
        outputs[-1] = _UNLIMITED_AT * (max([demand or 0, *outputs[:-1]]) or 1)
        ax.plot(outputs[-1], chances[-1], ">", color=BLUE, markersize=11, label="unlimited")
    else:
        expected = distribution.expected
        ax.axvline(expected, color=GREY, linestyle=":", label=f"expected {expected:.6g}")
    ax.vlines(outputs, 0, chances, color=BLUE, linewidth=3 if few else 1)
    if few:
        ax.plot(outputs, chances, "o", color=BLUE)
    if demand is not None:
        ax.axvline(demand, color=ORANGE, linestyle="--", linewidth=1, label=f"demand {amount(demand)}")
    ax.set_ylim(bottom=0)
    _legend(ax)
    return finish(ax, "System output at the mission's end", "Output", "Probability", grid="y")


def _mark_bounds(ax: "Axes", objective: str, bounds: list[tuple[float, float | None]]) -> None:
    if known := [(x, bound) for x, bound in bounds if bound is not None]:
        marker, side = ("v", "upper") if objective in wording.MAXIMISED else ("^", "lower")
        ax.plot(
            *zip(*known, strict=True), marker, color=GREY, markersize=4, label=f"{side} bound, where unproven"
        )


def _mark_present(ax: "Axes", present: float | None, outcome: str) -> None:
    if present is not None:
        label = f"now: {amount(present)} {outcome}".rstrip()
        ax.axvline(present, color=GREY, linestyle=":", label=label)


def _mark_levels(ax: "Axes", floor: float | None, target: float | None, crossing: float | None) -> None:
    if floor and floor != target:
        ax.axhline(floor, color=GREY, linestyle="--", linewidth=1, label=f"required {floor:.15g}")
    if target is not None:
        label = f"target {target:.15g}: " + ("not reached" if crossing is None else f"met at {crossing:.6g}")
        ax.axhline(target, color=ORANGE, linestyle="--", linewidth=1, label=label)
        if crossing is not None:
            ax.plot([crossing], [target], "D", color=ORANGE, markersize=5)


def _reliability_axis(ax: "Axes", has_plans: bool, **legend: Any) -> None:
    """No offset notation, and no ticks outside 0 to 1."""
    low, high = ax.get_ylim()
    margin = 0.02 * (min(high, 1) - max(low, 0))
    ax.set_ylim(max(low, -margin), min(high, 1 + margin))
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", useOffset=False)
    _legend(ax, "" if has_plans else "No feasible plan was found", **legend)


def _legend(ax: "Axes", message: str = "", **placing: Any) -> None:
    if message:
        ax.text(0.5, 0.5, message, ha="center", transform=ax.transAxes)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", edgecolor="none", **placing)
