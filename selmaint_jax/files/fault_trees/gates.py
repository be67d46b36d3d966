"""Gates, which say when the system fails, as blocks, which say when it works."""

from typing import Any, NamedTuple

from selmaint_jax.errors import shown, some_of, suggestion
from selmaint_jax.files.fault_trees.definitions import (
    REFERENCES,
    Definition,
    Definitions,
    inputs_first,
    reached,
)
from selmaint_jax.files.fault_trees.elements import Element
from selmaint_jax.files.source import refuse

_NOT_COHERENT = ("not", "xor", "nand", "nor", "iff", "imply", "cardinality")


class Block(NamedTuple):
    node: Any  # as in a problem file
    inputs: list[Definition]  # those that the node names


Outcome = Block | bool
"""The block that works while an event has not occurred; or, if constants decide it, whether it occurs."""


class Logic(NamedTuple):
    top: Definition
    outcomes: dict[Definition, Outcome]  # of the top event and the gates under it

    @property
    def in_use(self) -> set[Definition]:
        """The gates and events that still bear on the top event, once constants are taken out."""
        blocks = {gate: own.inputs for gate, own in self.outcomes.items() if isinstance(own, Block)}
        return reached(self.top, blocks)


def read_logic(definitions: Definitions, top_event: str | None, file: str) -> Logic:
    """The top event, and each gate under it as a block. `top_event` is needed if the file has several."""
    gates = [event for event in definitions.events.values() if event.kind == "gate"]
    inputs = {gate: definitions.references(gate, REFERENCES) for gate in gates}
    order, top = inputs_first(inputs), _top(inputs, top_event, file)
    below = reached(top, inputs)
    outcomes: dict[Definition, Outcome] = {}

    def outcome(formula: Element, scope: str) -> Outcome:
        if formula.tag == "constant":
            return formula.flag()
        if formula.tag not in REFERENCES:
            return _vote(_failures_needed(formula), [outcome(part, scope) for part in formula.parts(1)])
        event = definitions.find(formula, scope)
        if event.kind == "house-event":
            return _is_set(event.element)
        if isinstance(constant := outcomes.get(event), bool):
            return constant
        if event.cause is not None:
            return Block({"series": [event.name, event.cause.name]}, [event, event.cause])
        return Block(event.name, [event])

    for gate in order:
        if gate.kind == "gate" and gate in below:
            outcomes[gate] = outcome(gate.element.parts(1, 1)[0], gate.scope)
    return Logic(top, outcomes)


def _top(inputs: dict[Definition, list[Definition]], chosen: str | None, file: str) -> Definition:
    if not inputs:
        refuse(file, "defines no gate, so it has no top event")
    if chosen is not None:
        named = {gate.name: gate for gate in inputs}
        if chosen not in named:
            refuse(file, f"--top-event: there is no gate {shown(chosen)}{suggestion(str(chosen), named)}")
        return named[chosen]
    used = {event for events in inputs.values() for event in events}
    tops = [gate for gate in inputs if gate not in used]
    if len(tops) > 1:
        names = some_of([top.name for top in tops])
        refuse(file, f"has {len(tops):,} top events ({names}); choose one with --top-event NAME")
    return tops[0]


def _is_set(house_event: Element) -> bool:
    """A house event's value. The format takes one without a value to be false."""
    for constant in house_event.parts(0, 1):
        if constant.tag not in ("constant", "bool"):
            constant.refuse(f"a house event takes a <constant>, not {constant.title}")
        return constant.flag()
    return False


def _failures_needed(formula: Element) -> int:
    """How many of a gate's inputs must occur for it to occur."""
    if formula.tag in _NOT_COHERENT:
        formula.refuse(
            f"{formula.tag.upper()} gates ({formula.title}) are not supported: under them, a failure can "
            "make the system work. Only and, or and atleast are"
        )
    if formula.tag not in ("and", "or", "atleast"):
        hint = suggestion(formula.tag, ("and", "or", "atleast", "constant", *REFERENCES))
        formula.refuse(f"{formula.title} is not supported in a gate{hint}")
    size = len(formula.parts(1))
    if formula.tag != "atleast":
        formula.only()
        return size if formula.tag == "and" else 1
    formula.only("min")
    text = formula.needed("min")
    if not (text.isdecimal() and len(text) < 10 and int(text) <= size):
        formula.refuse(f"min must be a whole number up to the number of inputs ({size}), got {shown(text)}")
    return int(text)


def _vote(failures: int, inputs: list[Outcome]) -> Outcome:
    """The event that at least so many of the inputs occur."""
    failures -= sum(own is True for own in inputs)
    blocks = [own for own in inputs if isinstance(own, Block)]
    if not 0 < failures <= len(blocks):
        return failures <= 0
    if len(blocks) == 1:
        return blocks[0]
    members, working = [block.node for block in blocks], len(blocks) - failures + 1
    # Not `parallel`, which adds outputs up: an event only occurs or does not.
    kind = "series" if failures == 1 else "best" if working == 1 else "k_of_n"
    body = {"k": working, "of": members} if kind == "k_of_n" else members
    return Block({kind: body}, [event for block in blocks for event in block.inputs])
