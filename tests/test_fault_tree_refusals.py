"""A fault tree gives a problem or a clear error, whatever it holds."""

import random
import re

import pytest
from file_support import load_with_notes, refusal
from open_psa import TIME, document, event, gate, group, parameter, random_tree, ref, tag

import selmaint_jax as sm
from selmaint_jax.files.fault_trees.expressions import CHOICES
from selmaint_jax.files.fault_trees.operations import OPERATIONS

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.ProblemWarning")

A, B = ref("a"), ref("b")
EVENTS = event("a", 0.1), event("b", 0.2)
PLAIN = document(gate("top", A), event("a", 0.1))


def with_formula(formula):
    return document(gate("top", formula), *EVENTS)


def with_chance(expression, *more):
    return document(gate("top", A), event("a", expression), *more)


def with_doctype(declarations, value="0.1"):
    return f"<!DOCTYPE opsa-mef {declarations}>" + PLAIN.replace("0.1", value)


LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
REFUSED = {
    **{f"line 2: {kind.upper()} gates": with_formula(tag(kind, A)) for kind in ("not", "xor", "nand", "nor")},
    "line 2: <inhibit> is not supported": with_formula(tag("inhibit", A, B)),
    "line 2: the attribute 'max'": with_formula(tag("atleast", A, B, min=1, max=1)),
    "line 2: min must be": with_formula(tag("atleast", A, B, min=3)),
    "line 2: the event 'c' is not defined": with_formula(ref("c")),
    "line 2: 'a' is a basic event, not a gate": with_formula(ref("a", "gate")),
    "line 2: the gates form a cycle: top -> top": with_formula(tag("or", A, ref("top"))),
    "line 2: <or> cannot hold the text": with_formula(tag("or", A, "b")),
    "line 3: <GLM> is not supported": with_chance(tag("GLM", 0, 0.1, 1, TIME)),
    "line 3: <periodic-test> is not supported": with_chance(tag("periodic-test", 0.1, 5, 1, TIME)),
    "line 3: the probability of 'a' must be between 0 and 1": with_chance(1.5),
    "line 3: <div> of 1, 0 has no value": with_chance(tag("div", 1, 0)),
    "line 3: <exponential> of -1, 10 has no value": with_chance(tag("exponential", -1, TIME)),
    "line 3: the basic event 'a' has no probability": with_chance(""),
    "line 3: expected a finite number": with_chance(tag("float", value="nan")),
    "line 4: 'a' is defined twice, first on line 3": with_chance(0.1, event("a", 0.2)),
    "parameters form a cycle": with_chance(ref("p", "parameter"), parameter("p", ref("p", "parameter"))),
    "line 3: the common-cause model 'MGL'": document(gate("top", A), group("g", "ab", 0.1, 0.1, "MGL")),
    **{
        f"line 3: {kind.replace('-', ' ')}s": PLAIN.replace("</opsa-mef>", f"<define-{kind}/></opsa-mef>")
        for kind in ("substitution", "alignment", "event-tree", "initiating-event")
    },
    "not an Open-PSA file": "<Workbook/>",
    "paste that into this one": document(gate("top", A)),
    "defines no gate": document(*EVENTS),
    "line 3: is not valid XML": PLAIN[:-3],
    "an include is not supported": document(gate("top", A), '<xi:include href="other.xml"/>'),
    "the external entity 'x'": with_doctype('[<!ENTITY x SYSTEM "other.xml">]'),
    "the parameter entity 'x'": with_doctype('[<!ENTITY % x "">]'),
    "the entity 'x' is not declared in this file": with_doctype('SYSTEM "other.dtd"', "0.&x;1"),
    "a default for the attribute 'role'": with_doctype('[<!ATTLIST define-gate role CDATA "private">]'),
    "entities expand past": with_doctype(f'[<!ENTITY e0 "0">{LAUGHS}]', "&e9;"),
    "expand past the limit": with_doctype(f'[<!ENTITY e "{"0" * 2000}">]', "&e;" * 2000),
    "limit of 100 elements": with_formula("<or>" * 5000 + A + "</or>" * 5000),
    "limit of 500 levels": document(
        *(gate(f"g{i}", ref(f"g{i + 1}")) for i in range(2000)), event("g2000", 0)
    ),
}


@pytest.mark.parametrize("said", REFUSED)
def test_what_cannot_be_read_exactly_is_refused_by_name(said, tmp_path):
    (tmp_path / "other.xml").write_text(event("a", 0.1))
    (tmp_path / "other.dtd").write_text('<!ENTITY x "0">')
    (path := tmp_path / "tree.xml").write_text(REFUSED[said])
    assert said in refusal(sm.load, path, mission=10)


@pytest.mark.parametrize(
    "content",
    [
        with_doctype('[<!ENTITY one "1"><!ENTITY q "0.&one;">]', "&q;").encode(),
        with_doctype('SYSTEM "absent.dtd"').encode(),
        f'<?xml version="1.0" encoding="UTF-16"?>{PLAIN}'.encode("utf-16"),
        f'<?xml version="1.0" encoding="ISO-8859-1"?><!-- é -->{PLAIN}'.encode("latin-1"),
    ],
)
def test_harmless_entities_and_other_encodings_are_read(content, tmp_path):
    (path := tmp_path / "tree.xml").write_bytes(content)
    problem, notes = load_with_notes(path)
    assert (problem.components["a"].unreliability, notes) == (0.1, "")


def test_long_chains_of_parameters_that_repeat_each_other_cost_only_their_text(tmp_path):
    chain = (parameter(f"p{i}", tag("mean", *[ref(f"p{i + 1}", "parameter")] * 2)) for i in range(3000))
    (path := tmp_path / "tree.xml").write_text(
        with_chance(ref("p0", "parameter"), *chain, parameter("p3000", 0.5))
    )
    assert sm.load(path).components["a"].unreliability == 0.5


TAGS = [
    *OPERATIONS,
    *CHOICES,
    "atleast",
    "constant",
    "label",
    "parameter",
    "gate",
    "define-gate",
    "define-component",
]
VALUES = ["", "0", "-1", "1e308", "1e-320", "2", "²", "9" * 5000, "true", "g0", "e1", "rate", "a.b", "&x;"]
ELEMENT = re.compile(r"<([\w-]+)([^<>]*?)(?:/>|>(.*?)</\1>)", re.DOTALL)


def mutated(text, rng):
    def element():
        return ELEMENT.search(text, rng.randrange(len(text))) or ELEMENT.search(text)

    found, other = element(), element()
    value = rng.choice(list(re.finditer(r'(?<==")[^"]*', text)) or [found])
    spot, new = rng.choice(
        [
            (found, ""),
            (found, found[0] * 2),
            (found, other[0]),
            (found, TIME),
            (found, tag(rng.choice(TAGS), found[3] or "")),
            (found, tag(rng.choice(TAGS), found[0], *[other[0]] * rng.randint(0, 1))),
            *[(value, rng.choice(VALUES))] * 3,
        ]
    )
    return text[: spot.start()] + new + text[spot.end() :]


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_tree_gives_a_problem_or_a_clear_error(seed, tmp_path):
    rng, path, read = random.Random(seed), tmp_path / "tree.xml", 0
    text = random_tree(seed, 100)[0]
    for _ in range(150):
        content = bytearray(mutated(text, rng).encode() + b"\n")
        if rng.random() < 0.1:
            content[rng.randrange(len(content))] = rng.randrange(256)
        path.write_bytes(content)
        try:
            problem = sm.load(
                path, mission=rng.choice([100, 100, 0, None, {"uniform": {"min": 0, "max": 9}}])
            )
        except sm.ProblemError as error:
            assert all(str(path) in fault.place and len(fault.cause) < 400 for fault in error.faults)
        else:
            assert 0 <= sm.evaluate(problem, {}).unreliability[0] <= 1 + 1e-12
            read += 1
    assert 0 < read < 150
