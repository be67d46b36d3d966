"""The one list of methods.

Each imports its code when it runs, so that the command line can list them all without loading any.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from selmaint_jax.errors import ProblemError, suggestion

if TYPE_CHECKING:
    from .search import Method, Search


class MethodEntry(NamedTuple):
    run: Method
    is_exact: bool  # given the time, it ends with a proof
    prunes: bool  # it rules plans out unseen, so its count of scored plans says little


METHODS: dict[str, MethodEntry] = {}


def method_named(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise ProblemError(f"unknown method {name!r}{suggestion(str(name), METHODS)}")
    return METHODS[name].run


def _method(
    name: str, *, is_exact: bool = False, prunes: bool = False, with_crews: Method | None = None
) -> Callable[[Method], Method]:
    """Register a method. Unless it has its own way `with_crews`, it searches a crewed problem's cases."""

    def register(run: Method) -> Method:
        plain = partial(_run_pruning, run) if prunes else run
        crewed = with_crews or partial(_case_by_case, plain, is_exact)
        METHODS[name] = MethodEntry(partial(_with_or_without_crews, plain, crewed), is_exact, prunes)
        return run

    return register


def _with_or_without_crews(plain: Method, crewed: Method, search: Search) -> None:
    from selmaint_jax.lowering.resources.crews import Crews

    (plain if search.prepared.tables.account.rule(Crews) is None else crewed)(search)


def _case_by_case(plain: Method, is_exact: bool, search: Search) -> None:
    from .crews import diving, tree

    (tree.run if is_exact else diving.run)(search, plain)


def _schedule_every_plan(search: Search) -> None:
    from .crews.exhaustive import run

    run(search)


def _run_pruning(run: Method, search: Search) -> None:
    """Run a method that prunes: on a fleet's patterns if single units matter, or else from a first plan.

    Without one, it may score no whole plan for a long time.
    """
    from .fleet import engine as fleet
    from .relaxation.frank_wolfe import start_if_needed

    if fleet.suits(search):
        fleet.run(search, run)
        return
    start_if_needed(search)
    run(search)


@_method("auto", is_exact=True, prunes=True)
def _auto(search: Search) -> None:
    from .auto import run

    run(search)


@_method("exhaustive", is_exact=True, with_crews=_schedule_every_plan)
def _exhaustive(search: Search) -> None:
    from .enumeration.exhaustive import run

    run(search)


@_method("beam", prunes=True)
def _beam(search: Search) -> None:
    from .branching.beam import run

    run(search)


@_method("frontier", is_exact=True, prunes=True)
def _frontier(search: Search) -> None:
    from .frontier.passes import run

    run(search)


@_method("branch-and-bound", is_exact=True, prunes=True)
def _branch_and_bound(search: Search) -> None:
    from .branching.branch_and_bound import run

    run(search)


@_method("greedy")
def _greedy(search: Search) -> None:
    from .heuristics.greedy import run

    run(search)


@_method("tabu")
def _tabu(search: Search) -> None:
    from .heuristics.tabu import run

    run(search)


@_method("genetic")
def _genetic(search: Search) -> None:
    from .heuristics.genetic import run

    run(search)


@_method("mpoc")
def _mpoc(search: Search) -> None:
    from .heuristics.mpoc import run

    run(search)
