"""Reliabilities that are written with more nines than a float holds."""

from collections.abc import Iterator, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

from selmaint_jax.errors import Fault, KeyPath

_MOST_LOST = Decimal("1e-4")  # relative error in the unreliability; twelve nines lose less
_SURELY_HELD = 1 - 1e-11


def why_nines_are_lost(text: str) -> str | None:
    """A warning if a float changes the unreliability that this written reliability stands for."""
    try:
        meant = 1 - Decimal(text)
    except InvalidOperation:
        return None
    if meant <= 0 or abs(Decimal(1 - float(text)) - meant) <= _MOST_LOST * meant:
        return None
    return (
        f"has more nines than a float holds, and gives an unreliability of {1 - float(text):.4g}; "
        f"to keep every digit, write unreliability: {float(meant)!r} in its place"
    )


def lost_nines(problem: Mapping[str, Any]) -> Iterator[Fault]:
    """Those warnings for a valid problem's plain data, whose numbers remember how they were spelt."""
    for path, owner in _owners(problem):
        value = owner.get("reliability")
        is_spelt_near_one = hasattr(value, "text") and value > _SURELY_HELD
        if is_spelt_near_one and (cause := why_nines_are_lost(value.text)):
            yield Fault(cause, (*path, "reliability"))


def _owners(problem: Mapping[str, Any]) -> Iterator[tuple[KeyPath, Any]]:
    """Each type, component and action, with its path."""
    for section in ("types", "components"):
        for name, component in (problem.get(section) or {}).items():
            if component:
                yield (section, name), component
                for index, action in enumerate(component.get("actions", ())):
                    yield (section, name, "actions", index), action
