"""Seeded small valid problems that mix every feature of the model, as raw dicts."""

import math
import random

import reference

FEATURES = frozenset(
    {
        "fixed",
        "multi_state",
        "capacities",
        "levels",
        "required",
        "resources",
        "repeat_saving",
        "shared_saving",
        "setup",
        "labour",
        "overtime",
        "simultaneous",
        "random_break",
        "random_mission",
        "shared",
        "network",
        "dependencies",
        "propagation",
    }
)
SHARE = 0.33  # of the problems that have any one feature


def draw(seed, *, components=None, objective=None, features=None, without=()):
    """A problem of `components` components (default: 2 to 6).

    `features` names the FEATURES to use, in place of a random third of them; `without` rules some out.
    """
    assert {*(features or ()), *without} <= FEATURES
    rng = random.Random(seed)
    picked = {feature for feature in sorted(FEATURES) if rng.random() < SHARE}
    on = set(picked if features is None else features) - set(without)
    count = components or rng.choice([2, 3, 4, 4, 5, 5, 6, 6])
    spec = {"format": 1, "name": f"random-{seed}", "mission": {}, "break": {}}
    spec["objective"] = objective or rng.choice(
        ["max_reliability", "max_reliability", "min_cost", "min_time"]
    )
    _add_components(rng, on, spec, count)
    _add_structure(rng, on, spec, _add_dependencies(rng, on, spec))
    _add_mission(rng, on, spec)
    _add_charges(rng, on, spec)
    _add_limits(rng, on, spec)
    return spec


def random_plan(spec, rng):
    """A plan drawn evenly from the open options, with a `random.Random`."""
    return {name: rng.choice(names) for name, names in reference.options(spec).items()}


def _real(rng, low, high):
    return round(rng.uniform(low, high), 2)


def resolved_components(spec):
    """Each component's fields, with those of its type filled in."""
    return {n: {**spec["types"].get(c.get("type"), {}), **c} for n, c in spec["components"].items()}


def random_life(rng, scale):
    shape = rng.choice([0.5, 0.8, 1, 1.5, 2, 2.5, 3.5])
    weibull = {"weibull": {"shape": shape, "scale": scale}}
    others = [
        {"exponential": rng.choice([{"mean": 2 * scale}, {"rate": round(0.5 / scale, 5)}])},
        {"lognormal": {"mu": round(math.log(scale), 2), "sigma": _real(rng, 0.4, 1.3)}},
        {"gamma": {"shape": shape, "scale": round(scale / shape, 2)}},
    ]
    return rng.choice([weibull, weibull, weibull, *others])


def _action(rng, on, name, **effect):
    action = {"name": name, **effect}
    for resource, amounts in (("time", [0.1, 0.2, 1, 1, 2, 3]), ("cost", [1, 2, 2, 5, 8])):
        if "shared_saving" in on or rng.random() > 0.1:  # a free action leaves nothing to save
            action[resource] = rng.choice([*amounts, _real(rng, 0.5, 6), _real(rng, 0.5, 6)])
    if "resources" in on and rng.random() < 0.5:
        action["uses"] = {
            r: rng.choice([1, 1, 2, 0.5]) for r in rng.sample(["kits", "crane"], rng.randint(1, 2))
        }
    return action


def _multi_state(rng, on):
    states = rng.choice([2, 3, 3, 4])
    rows = []
    for start in range(states):
        # Now and then a row lets the component recover, or does worse than the row below it.
        reach = states if rng.random() < 0.1 else start + 1
        weights = [rng.randint(0, 3) * (end < reach) for end in range(states)]
        weights[start] += rng.choice([1, 8, 12, 20])
        rows.append([weight / sum(weights) for weight in weights])
    pool = [0.7, 0.8, 1, 1, 1.5, 2, 3] if "capacities" in on else [1, 2, 3]
    capacity = [
        0.1 if "capacities" in on and rng.random() < 0.2 else 0,
        *sorted(rng.sample(pool, states - 1)),
    ]
    actions = [_action(rng, on, "rebuild", to=states - 1)]
    actions += [_action(rng, on, "step", **{"from": s, "to": s + 1}) for s in range(states - 2)]
    return {"transitions": rows, "capacity": capacity, "actions": actions}


def _design(rng, on, kind):
    """The fields that components of one type share."""
    if kind == "multi_state":
        return _multi_state(rng, on)
    if kind == "fixed":
        own = rng.choice([0.5, 0.8, 0.9, _real(rng, 0.4, 0.95), _real(rng, 0.4, 0.95), 1])
        actions = [_action(rng, on, "replace", reliability=rng.choice([0.9, 0.95, 0.99, 0.999, 1]))]
        if rng.random() < 0.6:
            actions.append(_action(rng, on, "repair", when="failed", reliability=own))
        design = {"reliability": own, "actions": actions}
    else:
        whens = rng.choice([[{}], [{}], [{"when": "failed"}, {"when": "working"}]])
        actions = [_action(rng, on, "replace", age_factor=0, **when) for when in whens]
        if rng.random() < 0.6:
            actions.insert(0, _action(rng, on, "repair", when="failed", age_factor=1))
        if rng.random() < 0.4:
            hazard = rng.choice([{}, {"hazard_factor": rng.choice([0.7, 1.2, 1.6])}])
            actions.append(_action(rng, on, "service", age_factor=_real(rng, 0.2, 0.8), **hazard))
        design = {"life": random_life(rng, _real(rng, 30, 120)), "actions": actions}
        if "propagation" in on and rng.random() < 0.6:
            design["propagating_life"] = random_life(rng, _real(rng, 80, 400))
    if "capacities" in on:
        design["capacity"] = rng.choice([0.1, 0.7, 0.7, 0.8, 0.8, 1, 1, 1.5, 2, _real(rng, 0.3, 2)])
    return design


def _repeat_saving(rng, on):
    saving = {"model": rng.choice(["factor", "log_linear", "plateau", "exponential"])}
    resources = (
        ["cost"] if "simultaneous" in on else rng.choice([["cost", "time"]] * 4 + [["cost"], ["time"]])
    )
    saving |= {resource: _real(rng, 0.1, 0.8) for resource in resources}
    extra = {"plateau": {"floor": _real(rng, 0.05, 0.3)}, "exponential": {"upturn": _real(rng, 0.01, 0.25)}}
    return saving | extra.get(saving["model"], {})


def _add_components(rng, on, spec, count):
    types, components, states = {}, {}, 2**count
    for number in range(1, count + 1):
        kinds = ["ageing", "ageing", *(kind for kind in ("fixed", "multi_state") if kind in on for _ in "ab")]
        if types and rng.random() < (0.65 if "repeat_saving" in on else 0.3):
            own = {"type": rng.choice(list(types))}
        else:
            own = _design(rng, on, rng.choice(kinds))
            if rng.random() < (0.9 if "repeat_saving" in on else 0.4):
                saving = {"repeat_saving": _repeat_saving(rng, on)} if "repeat_saving" in on else {}
                types[f"t{number}"], own = own | saving, {"type": f"t{number}"}
        design = types.get(own.get("type"), own)
        if "transitions" in design and states > 20_000:  # the reference lists every joint state
            design = own = _design(rng, on, "ageing")
        if "transitions" in design:
            states *= len(design["capacity"]) / 2
            own["state"] = rng.randrange(len(design["capacity"]) - (rng.random() < 0.8))
        elif rng.random() < 0.35:
            own["failed"] = True
        if "life" in design:
            own["age"] = rng.choice([0, 30, 30, 30, _real(rng, 1, 90), _real(rng, 1, 90), _real(rng, 1, 90)])
            if rng.random() < 0.08:
                own["hazard_factor"] = 1.4
        if "required" in on and rng.random() < 0.3 and len(reference.open_actions(design | own)) > 1:
            own["required"] = True
        components[f"C{number}"] = own
    spec["types"], spec["components"] = types, components


def _add_dependencies(rng, on, spec):
    """Returns the components that the structure must hold."""
    parts = resolved_components(spec)
    names, dependencies, outside, taken = list(parts), [], set(), set()
    candidates = [name for name in names if "transitions" not in parts[name]]
    if "dependencies" not in on or len(names) < 2:
        return names
    triggers = rng.sample(candidates, min(len(candidates), rng.randint(1, 1 + len(names) // 4)))
    for trigger in triggers:
        races = "life" in parts[trigger]
        free = [n for n in names if n not in triggers]
        free = [n for n in free if "propagating_life" not in parts[n] or (races and n not in taken)]
        if free:
            isolates = rng.sample(free, rng.randint(1, min(3, len(free))))
            dependencies.append({"trigger": trigger, "isolates": isolates})
            taken.update(isolates)
            if rng.random() < 0.5:
                outside.add(trigger)
    if dependencies:
        spec["dependencies"] = dependencies
    return [name for name in names if name not in outside]


def _network(rng, children):
    routes = {
        2: ["st st", "sa at"],
        3: ["sa at st", "sa sa at"],
        4: ["sa at sb bt", "sa ab bt at"],
        5: ["sa sb at bt ab", "sa sb at bt ba"],
        6: ["sa sb at bt ab st", "sa sb ab ac bc ct"],
    }
    edges = []
    for (start, end), via in zip(rng.choice(routes[len(children)]).split(), children, strict=True):
        if rng.random() < 0.4:
            edges.append({"from": start, "to": end, "via": via, "directed": True})
        else:
            start, end = rng.sample([start, end], 2)
            edges.append({"from": start, "to": end, "via": via})
    return {"network": {"source": "s", "sink": "t", "edges": edges}}


def _add_structure(rng, on, spec, names):
    pool, blocks = rng.sample(names, len(names)), {}
    reusable, repeats = list(names), rng.randint(1, 2) if "shared" in on else 0
    while len(pool) > 1:
        network = "network" in on and rng.random() < 0.5
        size = min(len(pool), rng.choice([3, 5, 5] if network else [2, 2, 3, 3, 4]))
        children, pool = pool[:size], pool[size:]
        others = [name for name in reusable if name not in children]
        if repeats and others and rng.random() < 0.7:
            children.append(rng.choice(others))
            repeats -= 1
        kind = rng.choice(
            ["series", "series", "parallel", "parallel", "parallel", "best", "k_of_n", "k_of_n"]
        )
        body = {"k": rng.randint(1, len(children)), "of": children} if kind == "k_of_n" else children
        node = _network(rng, children) if network else {kind: body}
        if pool and rng.random() < 0.4:
            reusable += [f"B{len(blocks) + 1}"] * 2
            blocks[reusable[-1]], node = node, reusable[-1]
        pool.insert(rng.choice([len(pool), rng.randint(0, len(pool))]), node)
    spec["structure"] = pool[0]
    if blocks:
        spec["blocks"] = blocks


def _duration(rng, centre):
    low, high = round(centre * _real(rng, 0, 0.8), 4), round(centre * _real(rng, 1.2, 2), 4)
    shape, sd = rng.choice([0.8, 2, 6, 30]), centre * rng.choice([0.01, 0.25, 1])
    return rng.choice(
        [
            {
                "truncated_normal": {
                    "mean": centre,
                    "sd": sd,
                    "min": low,
                    "max": high * rng.choice([1, 1, 20]),
                }
            },
            {"uniform": {"min": low, "max": high}},
            {"triangular": {"min": low, "mode": rng.choice([low, centre, centre, high]), "max": high}},
            {"gamma": {"shape": shape, "scale": centre / shape}},
            {"lognormal": {"mu": round(math.log(centre), 3), "sigma": _real(rng, 0.1, 0.8)}},
            {"discrete": {"values": [centre, centre / 2, high], "probabilities": [0.5, 0.2, 0.3]}},
        ]
    )


def _add_mission(rng, on, spec):
    mission, parts = spec["mission"], resolved_components(spec)
    if any("life" in part for part in parts.values()):
        mission["duration"] = _real(rng, 5, 25)
        if "random_mission" in on:
            mission["duration"] = _duration(rng, mission["duration"])
            dependants = [name for d in spec.get("dependencies", []) for name in d["isolates"]]
            if rng.random() < 0.35 and not any("propagating_life" in parts[name] for name in dependants):
                mission["averaging"] = "component"
    # Demands sit on outputs that the system can give, or just under them.
    reachable = [float(value) for value in reference.prepared(spec).outputs[0][1:]] or [1]
    reachable = reachable[: max(3, len(reachable) * 2 // 3)]
    demands = sorted(rng.sample(reachable, min(len(reachable), rng.randint(2, 3) if "levels" in on else 1)))
    demands = [demand if rng.random() < 0.8 else round(demand - 0.004, 3) for demand in demands]
    if "levels" in on:
        mission["demand"] = demands
    elif on & {"capacities", "multi_state"} or rng.random() < 0.2:
        mission["demand"] = demands[0]


def _add_charges(rng, on, spec):
    pause = spec["break"]
    if "simultaneous" in on:
        pause["work"] = "simultaneous"
    if "setup" in on:
        pause["setup"] = {"cost": rng.choice([1, 4.5]), "time": rng.choice([0, 0.5, 1])}
    if "labour" in on:
        pause["labour_rate"] = rng.choice([0.5, 2, 3.3])
    if "shared_saving" in on:
        pause["shared_saving"], parts = {}, resolved_components(spec).values()
        for resource in ["cost"] if "simultaneous" in on else ["cost", "time"]:
            increments = [
                action[resource] * (reference.multiple(saving, resource, m) - before)
                for part in parts
                for saving in [part.get("repeat_saving")]
                for action in part["actions"]
                for m in range(1, len(parts) + 1)
                for before in [reference.multiple(saving, resource, m - 1) if m > 1 else 0]
            ]
            pause["shared_saving"][resource] = math.floor(min(increments) * rng.uniform(500, 999)) / 1000


def _add_limits(rng, on, spec):
    """Limits and floors are set around one plan, so that most bind and most can be met."""
    pause, mission = spec["break"], spec["mission"]
    tried = [random_plan(spec, rng) for _ in range(3)]
    anchor = max(tried, key=lambda plan: reference.evaluate(spec, plan).reliability[-1])

    def near(amount):
        return round(amount * rng.choice([1, 1, 1, 1, 1.05, 1.1, 1.25, 1.4, 0.7]), 12)

    time = reference.evaluate(spec, anchor).time
    if on & {"random_break", "overtime"} or rng.random() < 0.75:
        pause["duration"] = near(time) or 1
        if "random_break" in on and ("overtime" not in on or rng.random() < 0.5):
            pause["duration"] = _duration(rng, round(pause["duration"] * 1.4 + 0.01, 2))
            pause["confidence"] = rng.choice([0.5, 0.75, 0.8, 0.9])
        elif "overtime" in on:
            fraction = rng.choice([0.25, 0.6, 1])
            pause["duration"] /= 1 + fraction
            pause["overtime"] = {"max_fraction": fraction, "cost_rate": rng.choice([0, 1, 3, 10])}
    scored = reference.evaluate(spec, anchor)
    budget = {name: near(amount) for name, amount in scored.uses.items() if rng.random() < 0.8}
    if rng.random() < 0.6 or "duration" not in pause:
        budget["cost"] = near(scored.cost)
    if budget:
        spec["budget"] = budget
    if spec["objective"] != "max_reliability" or rng.random() < 0.25:
        # Two quadratures need not agree to the last digit, so only closed forms meet a floor exactly.
        closed = not isinstance(mission.get("duration"), dict) and "dependencies" not in spec
        style = rng.choice(["exact", "exact", "under", "under", "under", "over"])
        floors = [_floor(rng, r, style, closed) for r in scored.reliability]
        mission["min_reliability"] = floors if isinstance(mission.get("demand"), list) else floors[0]


def _floor(rng, reliability, style, closed):
    if style == "exact" and closed and 1e-4 < reliability < 1 - 1e-4:
        return reliability
    factor = rng.uniform(1, 1.03) if style == "over" else rng.uniform(0.93, 0.999)
    return min(max(round(reliability * factor, 7), 0.0001237), 0.9991237)
