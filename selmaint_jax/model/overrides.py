"""Settings given beside a problem, which replace its own."""

from collections.abc import Mapping
from typing import Any

from selmaint_jax.errors import Fault, ProblemError
from selmaint_jax.model.base import Record
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.values import to_named


def override_paths(
    mission: Any,
    break_duration: Any,
    budget: Any,
    demand: Any,
    min_reliability: Any,
    objective: Any,
    failure_cost: Any,
    pins: Any,
) -> dict[tuple[str, ...], Any]:
    """The overrides that are given, each by its path in a problem file."""
    limits = budget if isinstance(budget, Mapping) else {"cost": budget}
    paths: dict[tuple[str, ...], Any] = {
        ("mission", "duration"): mission,
        ("break", "duration"): break_duration,
        ("mission", "demand"): demand,
        ("mission", "min_reliability"): min_reliability,
        ("objective",): objective,
        ("mission", "failure_cost"): failure_cost,
    }
    paths.update((("budget", name), limit) for name, limit in limits.items())
    try:
        pinned = {} if pins is None else to_named(pins)
    except ValueError as error:
        raise ProblemError([Fault(str(error), ("pins",))]) from None
    paths.update((("pins", name), NO_ACTION if action is None else action) for name, action in pinned.items())
    return {path: value for path, value in paths.items() if value is not None}


def overridden(data: Mapping[str, Any], changes: Mapping[tuple[str, ...], Any]) -> dict[str, Any]:
    """A problem's data with the changes from `override_paths` made."""
    result = dict(data)
    for (key, *inner), value in changes.items():
        section = result.get(key)
        section = section.given() if isinstance(section, Record) else section
        if not inner:
            result[key] = value
        elif section is None or isinstance(section, Mapping):
            result[key] = {**(section or {}), inner[0]: value}
    return result
