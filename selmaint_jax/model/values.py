"""The plain values a problem is made of, and what is accepted for each."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, NoReturn, TypeVar

from pydantic import PlainValidator, ValidationError, WithJsonSchema, WrapValidator

from selmaint_jax.errors import MAX_FAULTS, Fault, raise_any, shown

MAX_NAME_LENGTH = 1000
MAX_MAGNITUDE = 1e100  # Sums and products of such numbers stay finite.

INFINITY = ".inf"  # as YAML writes it
UNLIMITED_SPELLINGS = (INFINITY, "unlimited", "inf", "infinite", "infinity", "∞")

_PIECE = 100  # items validated at once, so that a long faulty list stops early
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}

V = TypeVar("V")


class SpelledNumber(float):
    """A number that remembers how it was written, so that a component named 1.10 is not 1.1."""

    __slots__ = ("text",)
    text: str


def spelled(value: float, text: str) -> SpelledNumber:
    number = SpelledNumber(value)
    number.text = text
    return number


class FrozenDict(dict[str, V]):
    """A dict that cannot change, so that values cached from it cannot go stale."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a problem cannot be changed; use with_overrides, with_state or to_dict")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def plain(value: Any) -> Any:
    """NumPy, JAX and pandas values as Python's own; anything else as it is."""
    return value.tolist() if hasattr(value, "tolist") and not isinstance(value, type) else value


def is_list(value: Any) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def to_number(value: Any) -> float:
    if not isinstance(value, float):
        value = plain(value)
        if isinstance(value, str) and value.replace(".", "", 1).isdecimal():
            raise ValueError(f"expected a number, got the text {shown(value)}; remove the quotes")
        if isinstance(value, bool | str) or not hasattr(value, "__float__"):
            raise ValueError(f"expected a number, got {shown(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except TypeError:
        raise ValueError(f"expected a number, got {shown(value)}") from None
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number, got {shown(value)}")
    if abs(number) > MAX_MAGNITUDE:
        raise ValueError(f"must be at most {MAX_MAGNITUDE:g} in size, got {shown(number)}")
    return number + 0.0  # Adding zero turns -0.0 into 0.0.


def to_non_negative(value: Any) -> float:
    if (number := to_number(value)) < 0:
        raise ValueError(f"cannot be negative, got {shown(number)}")
    return number


def to_capacity(value: Any) -> float:
    """JSON has no infinity, so it may be written as text."""
    value = plain(value)
    if isinstance(value, str) and value.strip().lower() in UNLIMITED_SPELLINGS:
        return math.inf
    return math.inf if isinstance(value, float) and value == math.inf else to_non_negative(value)


def to_positive(value: Any) -> float:
    if (number := to_number(value)) <= 0:
        raise ValueError(f"must be above 0, got {shown(number)}")
    if number < 1 / MAX_MAGNITUDE:
        raise ValueError(f"must be at least {1 / MAX_MAGNITUDE:g}, got {shown(number)}")
    return number


def to_fraction(value: Any) -> float:
    if not 0 <= (number := to_number(value)) <= 1:
        hint = f"; for {number:g}% write {number / 100:g}" if 2 <= number <= 100 else ""
        raise ValueError(f"must be between 0 and 1, got {shown(number)}{hint}")
    return number


def to_index(value: Any) -> int:
    if not (number := to_non_negative(value)).is_integer():
        raise ValueError(f"must be a whole number, got {shown(number)}")
    return int(number)


def to_count(value: Any) -> int:
    if (number := to_number(value)) < 1:
        raise ValueError(f"must be 1 or more, got {shown(number)}")
    return to_index(number)


def to_flag(value: Any) -> bool:
    value = plain(value)
    if isinstance(value, str) and value.lower() in _FLAGS:
        return _FLAGS[value.lower()]
    if isinstance(value, int | float) and value in (0, 1):
        return bool(value)
    raise ValueError(f"expected true or false, got {shown(value)}")


def to_text(value: Any) -> str:
    if type(value) is str and value.isascii():
        return value
    value = plain(value)
    if isinstance(value, SpelledNumber):
        return value.text
    if isinstance(value, bool):
        return shown(value)
    if not isinstance(value, str | int | float):
        raise ValueError(f"expected a name, got {shown(value)}")
    text = str(value)
    if not text.isascii() and any("\ud800" <= c <= "\udfff" for c in text):
        raise ValueError(f"{shown(text)} holds half of a Unicode surrogate pair")
    return text


def to_name(value: Any) -> str:
    if not (name := to_text(value)).strip():
        raise ValueError("a name cannot be empty")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"a name can have at most {MAX_NAME_LENGTH} characters")
    return name


def to_list(value: Any) -> Sequence[Any]:
    if not is_list(value := plain(value)):
        raise ValueError(f"expected a list, got {shown(value)}")
    return value


def to_named(value: Any) -> dict[str, Any]:
    """A mapping with its keys made names."""
    if not isinstance(value, Mapping):
        raise ValueError(f"expected a mapping of names to values, got {shown(value)}")
    named: dict[str, Any] = {}
    for key, item in value.items():
        if (name := to_name(key)) in named:
            raise ValueError(f"{shown(name)} is given twice")
        named[name] = item
    return named


def one_or_many(convert: Callable[[Any], float]) -> Callable[[Any], float | tuple[float, ...]]:
    def validate(value: Any) -> float | tuple[float, ...]:
        if not is_list(value := plain(value)):
            return convert(value)
        numbers, faults = [], [] if value else [Fault("the list is empty")]
        for index, item in enumerate(value):
            try:
                numbers.append(convert(item))
            except ValueError as error:
                faults.append(Fault(str(error), (index,)))
        raise_any(faults)
        return tuple(numbers)

    return validate


def _in_pieces(items: Any, validate: Callable[[Any], Any]) -> Any:
    """Validate a long list or mapping piece by piece, to stop early if it holds little but faults."""
    if len(items) <= _PIECE:
        return validate(items)
    kind, entries = (dict, list(items.items())) if isinstance(items, dict) else (tuple, list(items))
    valid: list[Any] = []
    errors = 0
    for end in range(_PIECE, len(entries) + _PIECE, _PIECE):
        try:
            piece = validate(kind(entries[end - _PIECE : end]))
            valid += piece.items() if kind is dict else piece
        except ValidationError as error:
            if (errors := errors + error.error_count()) >= MAX_FAULTS:
                break
    # Once more from the start, so that the errors come together and with their own positions.
    return validate(kind(entries[:end])) if errors else kind(valid)


def defined_as(name: str) -> WithJsonSchema:
    """Mark a field as having the named entry of the JSON Schema's definitions."""
    return WithJsonSchema({"x-definition": name})


Number = Annotated[float, PlainValidator(to_number), defined_as("number")]
NonNegative = Annotated[float, PlainValidator(to_non_negative), defined_as("non_negative")]
Positive = Annotated[float, PlainValidator(to_positive), defined_as("positive")]
Fraction = Annotated[float, PlainValidator(to_fraction), defined_as("fraction")]
Index = Annotated[int, PlainValidator(to_index), defined_as("index")]
Count = Annotated[int, PlainValidator(to_count), defined_as("count")]
Flag = Annotated[bool, PlainValidator(to_flag), defined_as("flag")]
Text = Annotated[str, PlainValidator(to_text), defined_as("name")]
Name = Annotated[str, PlainValidator(to_name), defined_as("name")]
Many = Annotated[tuple[V, ...], WrapValidator(lambda items, validate: _in_pieces(to_list(items), validate))]
Named = Annotated[
    dict[str, V], WrapValidator(lambda items, validate: FrozenDict(_in_pieces(to_named(items), validate)))
]
