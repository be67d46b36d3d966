"""Plain data to structure nodes. Written by hand because pydantic stops at 255 levels."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field, PlainValidator, model_validator

from selmaint_jax.errors import Fault, KeyPath, ProblemError, raise_any, shown, suggestion
from selmaint_jax.model.base import Record
from selmaint_jax.model.structure import (
    Best,
    Edge,
    Gate,
    KOfN,
    Network,
    Node,
    Parallel,
    Series,
    Standby,
    assemble,
    take_last,
)
from selmaint_jax.model.values import Flag, Fraction, Index, Many, Name, defined_as, is_list, to_list, to_name

MAX_DEPTH = 500
MAX_NODES = 1_000_000
MAX_STANDBY_MEMBERS = 8  # each further one takes a table of integrals for every choice of actions before it
_MAX_FAULTS = 200  # more than anyone reads

GATES: dict[str, type[Gate]] = {gate.key: gate for gate in (Series, Parallel, Best, KOfN, Standby, Network)}

Unparsed = Annotated[Any, defined_as("node")]


class KOfNFields(Record):
    k: Index
    of: Many[Unparsed]


class StandbyFields(Record):
    of: Many[Unparsed]
    switch: Fraction = 1.0


class EdgeFields(Record):
    from_: Name = Field(validation_alias="from")
    to: Name
    via: Unparsed = None
    directed: Flag = False

    @model_validator(mode="before")
    @classmethod
    def _from_edge(cls, data: Any) -> Any:
        if isinstance(data, Edge):
            return {key: value for key, value in _fields(data).items() if key != "via" or value is not None}
        if isinstance(data, Mapping) and data.get("via", "") is None:
            raise ProblemError(Fault("is empty; for an edge that never fails, leave the key out", ("via",)))
        return data


class NetworkFields(Record):
    source: Name
    sink: Name
    edges: Many[EdgeFields]


class _Opened(NamedTuple):
    """A gate that waits for its children to be parsed."""

    kind: type[Gate]
    settings: tuple[Any, ...]
    members: list[tuple[KeyPath, Any]]
    faults: list[Fault]


def _fields(item: Gate | Edge) -> dict[str, Any]:
    return {name.removesuffix("_"): value for name, value in vars(item).items()}


def _open_k_of_n(body: Any) -> _Opened:
    fields = KOfNFields.from_dict(body)
    faults = []
    if not 1 <= fields.k <= len(fields.of):
        cause = f"must be from 1 to the number of members ({len(fields.of)}), got {shown(fields.k)}"
        faults.append(Fault(cause, ("k",)))
    return _Opened(KOfN, (fields.k,), [(("of", i), member) for i, member in enumerate(fields.of)], faults)


def _open_standby(body: Any) -> _Opened:
    is_plain = not isinstance(body, Mapping)
    fields = StandbyFields.from_dict({"of": to_list(body)} if is_plain else body)
    under: KeyPath = () if is_plain else ("of",)
    members: list[tuple[KeyPath, Any]] = [((*under, i), member) for i, member in enumerate(fields.of)]
    faults = [
        Fault("standby members are single components; give this one's name", path)
        for path, member in members
        if isinstance(member, Gate | Mapping) or is_list(member)
    ]
    if not members:
        faults.append(Fault("needs at least one member", under))
    elif len(members) > MAX_STANDBY_MEMBERS:
        faults.append(
            Fault(f"has {len(members):,} members, more than the limit of {MAX_STANDBY_MEMBERS}", under)
        )
    return _Opened(Standby, (fields.switch,), [] if faults else members, faults)


def _open_network(body: Any) -> _Opened:
    fields = NetworkFields.from_dict(body)
    junctions = dict.fromkeys(end for edge in fields.edges for end in (edge.from_, edge.to))
    faults = [
        Fault(f"no edge touches {shown(end)}{suggestion(end, junctions)}", (key,))
        for key, end in (("source", fields.source), ("sink", fields.sink))
        if end not in junctions
    ]
    if fields.source == fields.sink:
        faults.append(Fault("the sink must differ from the source", ("sink",)))
    links = tuple((edge.from_, edge.to, edge.directed, edge.via is None) for edge in fields.edges)
    members: list[tuple[KeyPath, Any]] = [
        (("edges", i, "via"), e.via) for i, e in enumerate(fields.edges) if e.via is not None
    ]
    return _Opened(Network, (fields.source, fields.sink, links), members, faults)


def _open(kind: type[Gate], body: Any) -> _Opened:
    try:
        if kind is KOfN:
            return _open_k_of_n(body)
        if kind is Standby:
            return _open_standby(body)
        if kind is Network:
            return _open_network(body)
        members: list[tuple[KeyPath, Any]] = [((i,), member) for i, member in enumerate(to_list(body))]
        return _Opened(kind, (), members, [] if members else [Fault("needs at least one member")])
    except ProblemError as error:
        return _Opened(kind, (), [], list(error.faults))
    except ValueError as error:
        return _Opened(kind, (), [], [Fault(str(error))])


def _kind_and_body(value: Gate | Mapping[Any, Any]) -> tuple[type[Gate], Any]:
    if isinstance(value, Series | Parallel | Best):
        return GATES[value.key], value.of
    if isinstance(value, Gate):
        return GATES[value.key], _fields(value)
    if len(value) != 1:
        raise ValueError(f"a node has exactly one key out of {', '.join(GATES)}; this has {len(value)}")
    ((key, body),) = value.items()
    if key not in GATES:
        raise ValueError(f"unknown kind of node {shown(key)}{suggestion(str(key), GATES)}")
    return GATES[key], body


def unwind(trail: Any) -> KeyPath:
    """The path held by nested (parent, steps) pairs, which are cheaper to extend than tuples."""
    steps: list[KeyPath] = []
    while trail:
        trail, last = trail
        steps.append(last)
    return tuple(step for part in reversed(steps) for step in part)


def to_node(root: Any) -> Node:
    faults: list[Fault] = []
    built: list[Node] = []
    pending: list[tuple[Any, Any, int]] = [(root, None, 0)]
    count = 1
    while pending and len(faults) < _MAX_FAULTS:
        value, trail, depth = pending.pop()
        try:
            if isinstance(value, _Opened):
                if not faults:
                    built.append(assemble(value.kind, value.settings, take_last(built, len(value.members))))
                continue
            if isinstance(value, list | tuple):
                raise ValueError(f"a list needs a kind of node, such as {', '.join(GATES)}, as its key")
            if not isinstance(value, Gate | Mapping):
                built.append(to_name(value))
                continue
            opened = _open(*_kind_and_body(value))
        except ValueError as error:
            faults.append(Fault(str(error), unwind(trail)))
            continue
        count += len(opened.members)
        if depth >= MAX_DEPTH:
            raise ValueError(f"is nested deeper than the limit of {MAX_DEPTH} levels")
        if count > MAX_NODES:
            raise ValueError(f"has more than the limit of {MAX_NODES:,} nodes")
        trail = (trail, (opened.kind.key,))
        faults += (fault.under(*unwind(trail)) for fault in opened.faults)
        pending.append((opened, trail, depth))
        pending += ((member, (trail, steps), depth + 1) for steps, member in reversed(opened.members))
    raise_any(faults)
    return built[0]


Structure = Annotated[Node, PlainValidator(to_node), defined_as("node")]
