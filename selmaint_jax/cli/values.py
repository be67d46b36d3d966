"""Readers of the values that flags take, each for argparse's `type`."""

import argparse
import difflib
import math
import re
from collections.abc import Callable, Collection
from decimal import Decimal

from selmaint_jax.solvers.methods import METHODS


def near_miss(word: str, choices: Collection[str]) -> str:
    """A clause that suggests the closest choice, or nothing."""
    matches = difflib.get_close_matches(word, choices, n=1)
    return f"; did you mean {matches[0]!r}?" if matches else ""


def one_of(choices: Collection[str]) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text not in choices:
            hint = near_miss(text, choices) or f"; choose from {', '.join(choices)}"
            raise argparse.ArgumentTypeError(f"{text!r} is not known{hint}")
        return text

    return read


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        hint = "; write one number, with a decimal point and no separators" if "," in text else ""
        raise argparse.ArgumentTypeError(f"{text!r} is not a number{hint}") from None
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return value


def numbers(text: str) -> list[float]:
    parts = text.split(",")
    if any(re.fullmatch(r"0\d+", part) for part in parts[1:]):
        raise argparse.ArgumentTypeError(f"{text!r} is ambiguous: a comma separates numbers, not digits")
    return [number(part) for part in parts]


def one_or_more_numbers(text: str) -> float | list[float]:
    values = numbers(text)
    return values[0] if len(values) == 1 else values


def share(text: str) -> float:
    """A fraction, written as 0.95 or as 95%."""
    digits = text.strip().removesuffix("%")
    return number(text) if digits == text.strip() else float(Decimal(repr(number(digits))) / 100)


def one_or_more_shares(text: str) -> float | list[float]:
    if "%" not in text:
        return one_or_more_numbers(text)
    parts = text.split(",")
    if not all(part.strip().endswith("%") for part in parts):
        raise argparse.ArgumentTypeError(
            f"{text!r} is ambiguous: give each level its %, and use a decimal point"
        )
    return share(text) if len(parts) == 1 else list(map(share, parts))


def methods(text: str) -> list[str]:
    return [one_of(METHODS)(name.strip()) for name in text.split(",")]


def whole(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        value = int(text) if text.isdecimal() and len(text) < 100 else number(text)  # 1e6 will do
        if value != int(value) or value < least:
            raise argparse.ArgumentTypeError(f"must be a whole number, {least} or more; got {text!r}")
        return int(value)

    return read


def seconds(text: str) -> float:
    if (value := number(text)) < 0:
        raise argparse.ArgumentTypeError(f"must be 0 or more seconds; got {text!r}")
    return value


def budget_item(text: str) -> tuple[str, float]:
    name, equals, amount = text.rpartition("=")
    if equals and not name.strip():
        raise argparse.ArgumentTypeError(f"{text!r} needs a resource's name before the =")
    return name.strip() or "cost", number(amount)


def pair(form: str) -> Callable[[str], str]:
    """Checks only that there are two sides: a name may hold an = of its own."""

    def read(text: str) -> str:
        if "=" not in text.strip()[1:-1]:
            raise argparse.ArgumentTypeError(f"{text!r} must have the form {form}")
        return text

    return read
