"""Seeded problems with standby groups, as raw dicts."""

import random

import random_problems


def draw(seed, *, components=None, without=(), most_members=3, **choices):
    """One of `random_problems`, in which some components get spares. Each mention then means the group."""
    rng = random.Random(seed)
    spec = random_problems.draw(
        seed, components=components or rng.choice([2, 3, 4]), without=("shared_saving", *without), **choices
    )
    spec["mission"].pop("averaging", None)
    spec["mission"].setdefault("duration", 20)
    tied = {name for link in spec.get("dependencies", ()) for name in (link["trigger"], *link["isolates"])}
    parts, components = random_problems.resolved_components(spec), list(spec["components"].items())
    free = [
        n for n, part in parts.items() if "life" in part and "propagating_life" not in part and n not in tied
    ]
    if not free:
        return draw(seed + 10_000, without=without, most_members=most_members, **choices)
    blocks = spec.setdefault("blocks", {})
    for place, name in enumerate(free[:2]):
        own = spec["components"][name]
        members = [f"{name}{letter}" for letter in "abc"[: rng.randint(2, 2 if place else most_members)]]
        components[components.index((name, own))] = (members[0], own)
        for spare in members[1:]:
            state = {"age": rng.choice([0, 10, 45]), "failed": rng.random() < 0.4, "required": False}
            life = {"life": random_problems.random_life(rng, 40)} if rng.random() < 0.5 else {}
            components.insert(rng.randint(0, len(components)), (spare, own | state | life))
        switch = rng.choice([1, 1, 0.98, 0.6, 0])
        blocks[name] = {"standby": {"of": rng.sample(members, len(members)), "switch": switch}}
    return spec | {"components": dict(components)}


def group(lives, mission, switch=1, **fields):
    """One group alone. Each of `lives` is a law, or a component's fields."""
    parts = {f"M{i}": (own if "life" in own else {"life": own}) | fields for i, own in enumerate(lives)}
    structure = {"standby": {"of": list(parts), "switch": switch}}
    return {"mission": {"duration": mission}, "structure": structure, "components": parts}


def pair_plant(stages, kind, mission=100, seed=0):
    """Stages in series, of which every third is a pair of this kind, and the others are in parallel."""
    rng, parts, structure = random.Random(seed), {}, []
    for stage in range(stages):
        names = [f"S{stage}-{i}" for i in range(2 if stage % 3 == 0 else rng.randint(2, 3))]
        for name in names:
            time, cost = rng.uniform(1, 5), rng.uniform(2, 9)
            parts[name] = {
                "life": {"weibull": {"shape": rng.uniform(1.2, 3.5), "scale": rng.uniform(500, 1200)}},
                "age": rng.uniform(50, 600),
                "failed": rng.random() < 0.15,
                "actions": [
                    {
                        "name": "service",
                        "age_factor": 0.6,
                        "time": round(time / 3, 1),
                        "cost": round(cost / 3, 1),
                    },
                    {"name": "replace", "age_factor": 0, "time": round(time, 1), "cost": round(cost, 1)},
                ],
            }
        structure.append({kind if stage % 3 == 0 else "parallel": names})
    limits = {"break": {"duration": 1.5 * stages}, "budget": {"cost": 3 * stages}}
    return {
        "mission": {"duration": mission},
        "structure": {"series": structure},
        "components": parts,
    } | limits
