"""What a file defines, and which definition each name refers to."""

from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from selmaint_jax.errors import shown, shown_cycle, suggestion
from selmaint_jax.files.fault_trees.elements import Element

EVENT_KINDS = ("gate", "basic-event", "house-event")
REFERENCES = ("event", *EVENT_KINDS)

_DEFINED = {f"define-{kind}": kind for kind in (*EVENT_KINDS, "parameter")}
_UNSUPPORTED = {
    "define-event-tree": "event trees",
    "define-initiating-event": "initiating events",
    "define-rule": "the rules of event trees",
    "define-substitution": "substitutions",
    "define-alignment": "alignments",
    "define-extern-library": "external libraries",
    "define-extern-function": "external functions",
}
_LONGEST_SCOPE = 1000  # characters; every name inside repeats it


@dataclass(eq=False)
class Definition:
    kind: str  # one of EVENT_KINDS, "parameter" or "common-cause"
    name: str  # with its scope in front, if it is private
    scope: str  # the names of the containers around it, each followed by a dot
    element: Element
    cause: "Definition | None" = None  # for a member of a common-cause group, the group's own event


class Definitions:
    """All the events and parameters of a file."""

    def __init__(self, root: Element) -> None:
        if root.tag not in ("opsa-mef", "open-psa"):
            root.refuse(f"is not an Open-PSA file: it starts with {root.title}, not <opsa-mef>")
        self.events: dict[str, Definition] = {}  # by name, in the order of the file
        self.parameters: dict[str, Definition] = {}
        # By (is it a parameter, scope + name), since a parameter may share an event's name.
        self._by_path: dict[tuple[bool, str], Definition] = {}
        self._collect(root, "", is_private=False)

    def _collect(self, container: Element, scope: str, is_private: bool) -> None:
        for element in container.parts(0):
            if element.tag in _UNSUPPORTED:
                element.refuse(f"{_UNSUPPORTED[element.tag]} ({element.title}) are not supported")
            role = element.attributes.get("role", "private" if is_private else "public")
            if role not in ("private", "public"):
                element.refuse(f"the role must be private or public, got {shown(role)}")
            if element.tag == "model-data":
                self._collect(element, scope, is_private)
            elif element.tag in ("define-fault-tree", "define-component"):
                element.only("name", "role")
                if len(inner := f"{scope}{element.needed('name')}.") > _LONGEST_SCOPE:
                    element.refuse(f"its name, with those around it, has over {_LONGEST_SCOPE:,} characters")
                self._collect(element, inner, role == "private")
            elif element.tag == "define-CCF-group":
                self._add_group(element, scope, role == "private")
            elif (kind := _DEFINED.get(element.tag)) is not None:
                element.only("name", "role", *(["unit"] if kind == "parameter" else []))
                self._add(kind, element.needed("name"), element, scope, role == "private")
            else:
                known = [*_DEFINED, "define-fault-tree", "define-component", "define-CCF-group", "model-data"]
                element.refuse(f"{element.title} is not supported here{suggestion(element.tag, known)}")

    def _add(self, kind: str, name: str, element: Element, scope: str, is_private: bool) -> Definition:
        definition = Definition(kind, scope + name if is_private else name, scope, element)
        is_parameter = kind == "parameter"
        for first in (
            (self.parameters if is_parameter else self.events).setdefault(definition.name, definition),
            self._by_path.setdefault((is_parameter, scope + name), definition),
        ):
            if first is not definition:
                element.refuse(f"{shown(name)} is defined twice, first on line {first.element.line}")
        return definition

    def _add_group(self, group: Element, scope: str, is_private: bool) -> None:
        group.only("name", "model", "role")
        if (members := group.parts(3, 3)[0]).tag != "members":
            members.refuse(f"expected <members>, got {members.title}")
        cause = self._add("common-cause", f"{group.needed('name')} common cause", group, scope, is_private)
        for member in members.parts(2):
            if member.tag != "basic-event":
                member.refuse(f"a member must be a <basic-event>, not {member.title}")
            member.parts(0, 0)
            self._add("basic-event", member.needed("name"), member, scope, is_private).cause = cause

    def find(self, reference: Element, scope: str) -> Definition:
        """The definition that a reference inside `scope` names."""
        reference.only("name", "unit" if reference.tag == "parameter" else "type")
        reference.parts(0, 0)
        name, is_parameter = reference.needed("name"), reference.tag == "parameter"
        kind = reference.attributes.get("type", "event") if reference.tag == "event" else reference.tag
        named = self.parameters if is_parameter else self.events
        # A name is sought in its own container, then among public names, then in the outer containers.
        steps = scope.split(".")[:-1]
        outer = (".".join([*steps[:end], name]) for end in reversed(range(len(steps))))
        found = [self._by_path.get((is_parameter, scope + name)), named.get(name)]
        found += (self._by_path.get((is_parameter, path)) for path in outer)
        what = kind[:60].replace("-", " ")
        for definition in filter(None, found):
            if definition.kind == kind or (kind == "event" and definition.kind in EVENT_KINDS):
                return definition
        if other := next(filter(None, found), None):
            reference.refuse(f"{shown(name)} is a {other.kind.replace('-', ' ')}, not a {what}")
        alike = [key for key, own in named.items() if kind in (own.kind, "event")]
        hint = suggestion(name, alike)
        if kind != "gate" and all(own.kind == "gate" for own in self.events.values()):
            hint = "; if another file holds the <model-data>, paste that into this one"
        reference.refuse(f"the {what} {shown(name)} is not defined in this file{hint}")

    def references(self, user: Definition, tags: Iterable[str]) -> list[Definition]:
        """The definitions that `user` refers to by elements with these tags."""
        return [self.find(element, user.scope) for element in user.element.walk() if element.tag in tags]


def inputs_first(inputs: dict[Definition, list[Definition]]) -> list[Definition]:
    """The definitions, each after its inputs, so that long chains need no recursion. A cycle is refused."""
    try:
        return list(TopologicalSorter(inputs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        route = shown_cycle([definition.name[:60] for definition in cycle])
        cycle[0].element.refuse(f"the {cycle[0].kind}s form a cycle: {route}")
        raise


def reached(top: Definition, inputs: dict[Definition, list[Definition]]) -> set[Definition]:
    """`top` and all that it depends on."""
    found, pending = {top}, [top]
    while pending:
        new = set(inputs.get(pending.pop(), ())) - found
        found |= new
        pending += new
    return found
