"""The value of an expression: a number, a multiple of the mission time, or a life law."""

import math
import re
from typing import Any, NamedTuple

from selmaint_jax.errors import Fault, ProblemError, shown, suggestion
from selmaint_jax.files.fault_trees.definitions import Definition, Definitions, inputs_first
from selmaint_jax.files.fault_trees.elements import Element
from selmaint_jax.files.fault_trees.operations import OPERATIONS

_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_REPAIRED = "it is the unavailability of a part that is repaired during the mission, and here none is"
_UNSUPPORTED = {
    "GLM": _REPAIRED,
    "periodic-test": _REPAIRED,
    "extern-function": "no other file is read",
    "test-initiating-event": "it belongs to event trees",
    "test-functional-event": "it belongs to event trees",
}
_UNITS_NOT_IN_HOURS = ("years", "years-1", "fit")
CHOICES = ("ite", "switch")


class Value(NamedTuple):
    number: float | None  # at the given mission time; None if it needs one and there is none
    is_timed: bool = False  # it changes with the mission time
    multiple: float | None = None  # if it is just so many times the mission time
    life: dict[str, Any] | None = None  # if it is the chance that a part of this life fails in the mission
    error: ProblemError | None = None  # why it has no value; raised only if the value is used


class Expressions:
    """Each parameter is worked out once, so parameters that repeat each other cannot multiply the work."""

    def __init__(self, definitions: Definitions, mission: float | None) -> None:
        self._definitions, self._mission = definitions, mission
        self._known: dict[Definition, Value] = {}
        self.notes: list[Fault] = []

    def value(self, expression: Element, scope: str) -> Value:
        """Evaluate an expression, after the parameters that it needs and that are not yet known."""
        find = self._definitions.find
        pending = [find(element, scope) for element in expression.walk() if element.tag == "parameter"]
        inputs: dict[Definition, list[Definition]] = {}
        while pending:
            if (parameter := pending.pop()) not in self._known and parameter not in inputs:
                inputs[parameter] = self._definitions.references(parameter, ["parameter"])
                pending += inputs[parameter]
        for parameter in inputs_first(inputs) if inputs else ():
            if parameter not in self._known:
                self._note_unit(parameter.element)
                self._known[parameter] = self._evaluate(parameter.element.parts(1, 1)[0], parameter.scope)
        value = self._evaluate(expression, scope)
        if value.error is not None:
            raise value.error
        return value

    def _evaluate(self, element: Element, scope: str) -> Value:
        match element.tag:
            case "float" | "int":
                return Value(_number(element))
            case "bool":
                return Value(float(element.flag()))
            case "parameter":
                return self._parameter(element, scope)
            case "system-mission-time":
                element.only("unit")
                element.parts(0, 0)
                self._note_unit(element)
                return Value(self._mission, is_timed=True, multiple=1.0)
        arguments = [self._evaluate(argument, scope) for argument in _arguments(element)]
        if element.tag == "lognormal-deviate" and len(arguments) == 2 and (arguments[0].number or 0) > 0:
            cause = "two numbers are read as the logarithm's mu and sigma; for a mean and an error factor"
            self.notes.append(Fault(f"{cause}, add a third, the confidence level", place=element.place))
        if element.tag in CHOICES:
            return _chosen(arguments)
        try:
            return _result(element, _needed(element, arguments))
        except ProblemError as error:
            return Value(None, error=error)

    def _parameter(self, reference: Element, scope: str) -> Value:
        parameter = self._definitions.find(reference, scope)
        asked, stated = (element.attributes.get("unit") for element in (reference, parameter.element))
        if asked and stated and asked != stated:
            reference.refuse(f"{shown(parameter.name)} is in {shown(stated)}, not {shown(asked)}")
        return self._known[parameter]

    def _note_unit(self, element: Element) -> None:
        if (unit := element.attributes.get("unit")) in _UNITS_NOT_IN_HOURS:
            cause = f"is in {unit}, and nothing is converted: rates, times and the mission must share a unit"
            self.notes.append(Fault(cause, place=element.place))


def _number(element: Element) -> float:
    element.only("value")
    element.parts(0, 0)
    if not _NUMBER.fullmatch(text := element.needed("value")) or not math.isfinite(number := float(text)):
        element.refuse(f"expected a finite number, got {shown(text)}")
    if element.tag == "int" and not number.is_integer():
        element.refuse(f"expected a whole number, got {shown(text)}")
    return number


def _arguments(element: Element) -> list[Element]:
    """An operation's arguments. Each <case> of a switch, and each <bin> of a histogram, gives two."""
    if element.tag in _UNSUPPORTED:
        element.refuse(f"{element.title} is not supported: {_UNSUPPORTED[element.tag]}")
    if element.tag not in OPERATIONS and element.tag not in CHOICES:
        known = [*OPERATIONS, *CHOICES, "float", "int", "bool", "parameter", "system-mission-time"]
        element.refuse(f"{element.title} is not supported as a number{suggestion(element.tag, known)}")
    element.only()
    if element.tag == "ite":
        return element.parts(3, 3)
    if element.tag == "switch":
        *cases, default = element.parts(1)
        return [*_halves(cases, "case"), default]
    operation = OPERATIONS[element.tag]
    parts = element.parts(operation.least, operation.most)
    return [parts[0], *_halves(parts[1:], "bin")] if element.tag == "histogram" else parts


def _halves(pairs: list[Element], tag: str) -> list[Element]:
    for pair in pairs:
        if pair.tag != tag:
            pair.refuse(f"expected <{tag}>, got {pair.title}")
    return [half for pair in pairs for half in pair.parts(2, 2)]


def _chosen(arguments: list[Value]) -> Value:
    """The branch that is taken, from pairs of a condition and its value, and then the default."""
    taken, is_timed = arguments[-1], False
    for condition, choice in zip(arguments[:-1:2], arguments[1::2], strict=True):
        if condition.number is None:
            return Value(None, is_timed=True, error=condition.error)
        is_timed |= condition.is_timed
        if condition.number:
            taken = choice
            break
    return Value(taken.number, is_timed=True, error=taken.error) if is_timed else taken


def _needed(element: Element, arguments: list[Value]) -> list[Value]:
    """The arguments that bear on the result: <and> stops at a false one, and <or> at a true one."""
    if element.tag in ("and", "or"):
        for count, argument in enumerate(arguments, 1):
            if argument.number is None or bool(argument.number) == (element.tag == "or"):
                return arguments[:count]
    return arguments


def _result(element: Element, arguments: list[Value]) -> Value:
    """An operation's value. Raises `ProblemError` outside the operation's domain."""
    for argument in arguments:
        if argument.error is not None:
            return argument
    numbers = [argument.number for argument in arguments]
    number = None if None in numbers else _applied(element, numbers)
    if not any(argument.is_timed for argument in arguments):
        return Value(number)
    if element.tag in ("exponential", "Weibull"):
        return _law(element, arguments, number)
    return Value(number, is_timed=True, multiple=_multiple(element, arguments))


def _applied(element: Element, numbers: list[Any]) -> float:
    try:
        if not math.isfinite(number := float(OPERATIONS[element.tag].apply(*numbers))):
            raise OverflowError
    except (ValueError, ArithmeticError) as error:
        cause = "it is too large" if isinstance(error, OverflowError) else error
        element.refuse(f"{element.title} of {', '.join(map(shown, numbers[:4]))} has no value: {cause}")
    return number


def _multiple(element: Element, arguments: list[Value]) -> float | None:
    """How many times the mission time the result is, if the operation keeps it in proportion."""
    timed = [argument.is_timed for argument in arguments]
    in_proportion = {
        "mul": sum(timed) == 1,
        "div": not any(timed[1:]),
        **dict.fromkeys(("add", "sub", "neg", "mean"), all(timed)),
    }
    factors = [argument.multiple if argument.is_timed else argument.number for argument in arguments]
    return _applied(element, factors) if in_proportion.get(element.tag) and None not in factors else None


def _law(element: Element, arguments: list[Value], number: float | None) -> Value:
    """An <exponential> or <Weibull>. A life law, rescaled, if its time is a multiple of the mission."""
    *parameters, time = arguments
    if time.multiple is None or any(parameter.is_timed for parameter in parameters):
        return Value(number, is_timed=True)
    numbers: list[Any] = [parameter.number for parameter in parameters]
    _applied(element, [*numbers, time.multiple])  # refuses what is out of range
    if time.multiple == 0 or numbers[0] == 0:
        return Value(0.0)
    if element.tag == "exponential":
        return Value(number, is_timed=True, life={"exponential": {"rate": numbers[0] * time.multiple}})
    scale, shape, shift = numbers
    law = {"shape": shape, "scale": scale / time.multiple}
    location = {"location": shift / time.multiple} if shift else {}
    return Value(number, is_timed=True, life={"weibull": law | location})
