"""The first thing said of a plan: whether it stands, how sure that is, and what is wrong with it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.model import Problem
from selmaint_jax.report.layout.blocks import Text
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.why_no_work import why_no_work
from selmaint_jax.report.words.why_zero import NEGLIGIBLE, lost_units, why_nothing_works, why_zero

if TYPE_CHECKING:
    from selmaint_jax.solvers.result import Result


@dataclass(frozen=True)
class Verdict:
    """A headline and the points under it. `why_zero` and `why_no_work` are empty without the problem."""

    tone: Literal["good", "doubtful", "bad"]
    headline: str
    details: list[str] = field(default_factory=list)
    why_zero: list[str] = field(default_factory=list)
    why_no_work: list[str] = field(default_factory=list)

    @property
    def points(self) -> list[str]:
        return [*self.details, *self.why_zero, *self.why_no_work]

    @property
    def text(self) -> Text:
        return Text(self.headline, self.points)

    def reasons(self) -> dict[str, list[str]]:
        """The keys that a command's JSON gains."""
        return {"why_zero": self.why_zero, "why_no_work": self.why_no_work}


def evaluation_verdict(scores: Evaluation, problem: Problem | None) -> Verdict:
    """For a plan that the user gave."""
    zero = why_zero(problem, scores) if problem else []
    shortfall = _shortfall(scores, problem)
    if not scores.feasible:
        also = [f"Besides, {shortfall}."] if shortfall else []
        is_in_doubt = scores.undecided and not _is_hopeless(scores, problem)
        return Verdict(
            "doubtful" if is_in_doubt else "bad", fault_headline(scores), [*scores.violations, *also], zero
        )
    if _is_hopeless(scores, problem):
        return Verdict("bad", f"The mission fails with this plan: {shortfall}.", [], zero)
    if shortfall:
        return Verdict("doubtful", f"The plan meets every limit, but {shortfall}.", [], zero)
    return Verdict("good", "The plan meets every limit.")


def fault_headline(scores: Evaluation) -> str:
    """The line above a plan's violations. A search for a schedule that gave up has proven nothing."""
    return "It is not known whether the plan fits:" if scores.undecided else "The plan is not feasible:"


def result_verdict(result: "Result", problem: Problem | None = None) -> Verdict:
    """For whatever `solve` gave, with or without a plan."""
    details = [wording.STOPS[result.stopped_by]] if result.stopped_by else []
    if result.status == "infeasible":
        limit = "limit and pin" if problem is not None and problem.pins else "limit"
        headline = f"Infeasible: it is proven that no plan meets every {limit}."
        general = ["no single limit was found to explain it; try easing several together"]
        is_out_of_reach = any("reliability" in b.limit and b.reachable < NEGLIGIBLE for b in result.blockers)
        zero = why_nothing_works(problem) if problem and is_out_of_reach else []
        return Verdict("bad", headline, [blocker.message for blocker in result.blockers] or general, zero)
    if (scores := result.evaluation) is None:
        return Verdict("doubtful", "No plan was found, and it is not proven that none exists.", details)
    is_proven = result.status == "optimal"
    if not is_proven and result.gap is not None and result.bound is not None:
        gap = gap_in_words(result.objective, result.gap, result.bound)
        details = [_plan_against_bound(result, result.bound), gap, *details]
    return solved_verdict(scores, problem, result.objective, is_proven, details)


def solved_verdict(
    scores: Evaluation, problem: Problem | None, objective: str, is_proven: bool, details: list[str]
) -> Verdict:
    """For a feasible plan that a search chose."""
    limits = "the limits and pins" if problem is not None and problem.pins else "the limits"
    proof = f"proven to have the {wording.GOALS[objective]} within {limits}"
    reasons = (why_zero(problem, scores), why_no_work(problem, scores, is_proven)) if problem else ([], [])
    shortfall = _shortfall(scores, problem)
    if _is_hopeless(scores, problem, objective):
        if is_proven and objective in wording.MAXIMISED:
            return Verdict(
                "bad", f"The mission fails with every plan within {limits}: {shortfall}.", [], *reasons
            )
        details = [f"It is {proof} all the same."] if is_proven else ["It is not proven best.", *details]
        return Verdict("bad", f"The mission fails with this plan: {shortfall}.", details, *reasons)
    headline = f"Optimal plan, {proof}." if is_proven else "Feasible plan, not proven best."
    if scores.reliability[-1] < NEGLIGIBLE:  # only under max_ready
        standing = f"is {proof}" if is_proven else "is not proven best"
        return Verdict(
            "doubtful", f"Too few units last: {shortfall}. The plan {standing}.", details, *reasons
        )
    if shortfall:
        return Verdict("doubtful", f"{headline} But {shortfall}.", details, *reasons)
    return Verdict("good" if is_proven else "doubtful", headline, details, *reasons)


def gap_in_words(objective: str, gap: float, bound: float) -> str:
    is_trivial = bound >= 1 if objective == "max_reliability" else objective != "max_ready" and bound <= 0
    return f"Gap {wording.percent(gap)}" + ("." if is_trivial else f": {bound_in_words(objective, bound)}")


def bound_in_words(objective: str, bound: float) -> str:
    """What a bound proves, as the end of a sentence."""
    side = "above" if objective == "max_reliability" else "below"
    value = wording.bound_value(objective, bound)
    if objective == "max_ready":
        return f"no feasible plan has more than {value} units ready on average."
    return f"no feasible plan has a {wording.QUANTITIES[objective]} {side} {value}."


def _is_hopeless(scores: Evaluation, problem: Problem | None, objective: str | None = None) -> bool:
    """Whether the mission is all but sure to fail. Under max_ready, only if every unit is."""
    if (objective or (problem and problem.objective)) == "max_ready":
        return len(lost_units(scores)) == len(scores.units or ())
    return scores.reliability[-1] < NEGLIGIBLE


def _shortfall(scores: Evaluation, problem: Problem | None) -> str:
    """A clause on the reliabilities that are 0, or nothing."""
    clauses, reliability = [], scores.reliability[-1]
    if reliability < NEGLIGIBLE:
        levels = problem.mission.levels if problem else ()
        whose = "the fleet's reliability" if scores.units else "the reliability"
        at = f" at demand {wording.amount(levels[-1])}" if len(levels) > 1 else ""
        clauses.append(f"{whose}{at} is {f'next to 0 ({reliability:.3g})' if reliability else '0'}")
    if units := lost_units(scores):
        clauses.append(f"{wording.listed(units)} will not last")
    return ", and ".join(clauses)


def _plan_against_bound(result: "Result", bound: float) -> str:
    """Both figures: a gap of 5% in reliability can be a factor of 13 in the chance of failure."""
    assert result.evaluation is not None and result.value is not None
    if result.objective == "max_reliability":
        own, least = wording.failure_chances(result.evaluation.unreliability[-1], bound)
        this, others = f"fails with a chance of {own}", f"fails with less than {least}"
        is_trivial = least == "0%"
    elif result.objective == "max_ready":
        this = f"has {wording.expected(result.value)} units ready on average"
        others = f"has more than {wording.bound_value(result.objective, bound)}"
        is_trivial = bound >= len(result.evaluation.units or ())
    else:
        verb = "takes" if result.objective == "min_time" else "costs"
        risk = ", its risk included" if result.objective == "min_total_cost" else ""
        this = f"{verb} {wording.objective_value(result.objective, result.value)}{risk}"
        others, is_trivial = f"{verb} less than {wording.bound_value(result.objective, bound)}", bound <= 0
    if is_trivial:
        return f"This plan {this}; how much better a plan could be is not known."
    return f"This plan {this}, and no plan within the limits {others}."
