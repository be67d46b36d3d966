"""Open-PSA text for tests, and random trees whose probability is found by listing every state."""

import itertools
import math
import random

TIME = "<system-mission-time/>"


def tag(element, /, *inner, **attributes):
    """A number among `inner` becomes a float."""
    listed = "".join(f' {key}="{value}"' for key, value in attributes.items())
    body = "".join(x if isinstance(x, str) else f'<float value="{x!r}"/>' for x in inner)
    return f"<{element}{listed}>{body}</{element}>"


def ref(name, kind="event"):
    return f'<{kind} name="{name}"/>'


def gate(name, formula):
    return tag("define-gate", formula, name=name)


def event(name, *inner):
    return tag("define-basic-event", *inner, name=name)


def parameter(name, value, **attributes):
    return tag("define-parameter", value, name=name, **attributes)


def constant(value):
    return tag("constant", value=str(value).lower())


def group(name, members, total, beta, model="beta-factor"):
    listed = tag("members", *(ref(member, "basic-event") for member in members))
    parts = listed, tag("distribution", total), tag("factor", beta, level=len(members))
    return tag("define-CCF-group", *parts, name=name, model=model)


def document(*definitions, beside=""):
    """Definitions stand one to a line, from line 2."""
    return tag("opsa-mef", tag("define-fault-tree", *(f"\n{d}" for d in definitions), name="tree"), beside)


def random_tree(seed, mission):
    """The text, whose top event is `g0`, and that event's probability."""
    rng = random.Random(seed)
    rate, scale, shift = rng.uniform(0, 2 / mission), rng.uniform(0.5, 2) * mission, rng.random() * mission
    total, beta, fixed = rng.random(), rng.random(), rng.random()
    chances = {
        "e0": 1 - math.exp(-rate * mission / 2),
        "e1": 1 - math.exp(-((max(0, 3 * mission - shift) / (2 * scale)) ** 1.5)),
        "e2": fixed,
        "e3": 0.25,
        **{"m0": (1 - beta) * total, "m1": (1 - beta) * total, "both": beta * total},
    }
    houses = {"h0": rng.random() < 0.5, "h1": rng.random() < 0.5}
    definitions = [
        event("e0", tag("exponential", ref("rate", "parameter"), tag("div", TIME, 2))),
        event("e1", tag("Weibull", 2 * scale, 1.5, shift, tag("mul", 3, TIME))),
        event("e2", fixed),
        event("e3", tag("uniform-deviate", 0.2, 0.3)),
        parameter("rate", tag("lognormal-deviate", rate, 1.1, 0.95)),
        group("pair", ["m0", "m1"], total, beta),
        *(tag("define-house-event", constant(value), name=name) for name, value in houses.items()),
    ]
    names, formulas = [*houses, *list(chances)[:-1]], {}

    def formula(depth, *needed):
        inputs = [*rng.sample([name for name in names if name not in needed], rng.randint(2, 3)), *needed]
        inputs += [formula(depth - 1)] if depth and rng.random() < 0.5 else []
        return rng.randint(1, len(inputs)), inputs

    def text(node):
        if isinstance(node, str):
            return ref(node)
        least, inputs = node
        if least in (1, len(inputs)):
            return tag("or" if least == 1 else "and", *map(text, inputs))
        return tag("atleast", *map(text, inputs), min=least)

    for number in reversed(range(rng.randint(1, 4))):
        formulas[f"g{number}"] = formula(2, *list(formulas)[-1:])
        names.append(f"g{number}")

    def occurs(node, state):
        if isinstance(node, tuple):
            return sum(occurs(inner, state) for inner in node[1]) >= node[0]
        if node in formulas:
            return occurs(formulas[node], state)
        return state[node] or (node in ("m0", "m1") and state["both"])

    states = (dict(zip(chances, row, strict=True)) for row in itertools.product((0, 1), repeat=len(chances)))
    probability = sum(
        math.prod(chance if state[name] else 1 - chance for name, chance in chances.items())
        for state in states
        if occurs("g0", state | houses)
    )
    return document(*(gate(name, text(node)) for name, node in formulas.items()), *definitions), probability
