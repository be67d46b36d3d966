"""Seeded small problems whose stages share supplies, with every other feature of the model mixed in."""

from unittest import mock

import random_problems


def draw(seed, components, **settings):
    with mock.patch.object(random_problems, "_add_structure", _add_supplied_structure):
        return random_problems.draw(seed, components=components, **settings)


def _add_supplied_structure(rng, on, spec, names):
    pool, supplies = rng.sample(names, len(names)), []
    for _ in range(rng.randint(1, max(1, len(pool) // 3))):
        if len(pool) > 5 and rng.random() < 0.3:
            block = {rng.choice(["series", "parallel"]): [pool.pop(), pool.pop()]}
            supplies.append(f"B{len(supplies)}")
            spec.setdefault("blocks", {})[supplies[-1]] = block
        else:
            supplies.append(pool.pop())
    stages = []
    while pool:
        size = rng.choice([2, 2, 3]) if len(pool) > 3 or stages else 1
        own, pool = pool[:size], pool[size:]
        is_fed = len(stages) < 2 or rng.random() < 0.7
        members = [
            {"series": [name, rng.choice(supplies)]} if is_fed and rng.random() < 0.8 else name
            for name in own
        ]
        if is_fed and len(members) == 1:
            members.append(rng.choice(supplies))
        if len(members) == 1:
            stages += members
        elif "network" in on and rng.random() < 0.4:
            stages.append(random_problems._network(rng, members))
        else:
            kinds = [{"parallel": members}] * 3 + [{"best": members}, {"k_of_n": {"k": 2, "of": members}}]
            stages.append(rng.choice(kinds))
    stages += [name for name in supplies if repr(name) not in repr(stages) or rng.random() < 0.1]
    spec["structure"] = {"series": stages}
