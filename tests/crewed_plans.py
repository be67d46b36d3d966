"""Plans to schedule, each as plain data and a plan."""

import random

from schedule_check import every_schedule


def shutdown(jobs, crews, pause=None, **sections):
    """Plain data, and the plan that does every job. A job is a time, or (time, skill)."""
    components = {}
    for index, job in enumerate(jobs):
        time, skill = job if isinstance(job, tuple) else (job, None)
        action = {"name": "fix", "reliability": 0.99, "time": time, "cost": 1} | (
            {"skill": skill} if skill else {}
        )
        components[f"J{index}"] = {"reliability": 0.9, "actions": [action]}
    data = {"structure": {"series": list(components)}, "components": components, **sections}
    return data | {"break": {"crews": crews, **(pause or {})}}, dict.fromkeys(components, "fix")


def random_shutdown(seed):
    """Two to five jobs for random crews, few enough to try every schedule."""
    rng = random.Random(seed)
    crews = {}
    for index, count in enumerate(
        rng.choice([(2,), (3,), (2, 1), (2, 2), (1, 1, 1), (1, 2, 1), (1, 1, 1, 1)])
    ):
        crews[f"crew{index}"] = {
            "count": count,
            "rate": rng.choice([0, 1, 1.5, 4]),
            "hire": rng.choice([0, 0, 2, 7.5]),
            "time_factor": rng.choice([1, 1, 0.8, 1.5, 1 / 3]),
        } | ({"skills": rng.sample("abc", rng.randint(1, 2))} if rng.random() < 0.6 else {})
    skills = [None, *(skill for crew in crews.values() for skill in crew.get("skills", "abc"))]
    draw = rng.choice(
        [
            lambda: rng.randint(0, 5),
            lambda: rng.randint(50, 600) / 100,
            lambda: rng.randint(1, 300) / 60,
            lambda: rng.uniform(0.1, 6),
        ]
    )
    jobs = [(0 if rng.random() < 0.1 else draw(), rng.choice(skills)) for _ in range(rng.randint(2, 5))]
    pause = {"setup": {"time": rng.choice([0, 0.7]), "cost": 2}, "labour_rate": rng.choice([0, 0.3])}
    objective = rng.choice(["min_time", "min_cost", "max_reliability"])
    data, plan = shutdown(jobs, crews, pause, objective=objective, mission={"min_reliability": 0.1})
    # Limits lie exactly at the totals of some schedule, or a little to either side.
    length = rng.choice(every_schedule(data, plan)).time * rng.choice([1, 1, 0.999999, 0.8])
    if length and rng.random() < 0.85:
        data["break"]["duration"] = length
        if rng.random() < 0.5:
            overtime = {"max_fraction": 1, "cost_rate": rng.choice([0, 0.5, 2, 10])}
            data["break"] |= {"duration": length / 2, "overtime": overtime}
    if rng.random() < 0.7:
        data["budget"] = {"cost": rng.choice(every_schedule(data, plan)).cost * rng.choice([1, 1, 0.999999])}
    return data, plan


def full_shutdown(seed, scale=1):
    """Jobs that exactly fill the break of every member but one, under a budget of just what they cost."""
    rng, jobs, cost = random.Random(seed), [], 0
    crews = {
        "fitters": {"count": 10 * scale, "skills": ["mechanical"], "rate": 0.5},
        "electricians": {"count": 5 * scale, "skills": ["electrical"], "rate": 0.6},
        "contractors": {"count": 5 * scale, "rate": 1.2, "hire": 6, "time_factor": 0.8},
    }
    for name, crew in crews.items():
        for _ in range(crew["count"] - (name == "contractors")):
            left = round(1280 / crew.get("time_factor", 1))
            while left:
                size = left if left <= 600 else rng.randint(100, min(600, left - 100))
                jobs.append((size / 100, rng.choice(crew.get("skills", ["mechanical", "electrical"]))))
                left -= size
            cost += 12.8 * crew["rate"] + crew.get("hire", 0)
    rng.shuffle(jobs)
    return shutdown(jobs, crews, {"duration": 12.8}, budget={"cost": cost + len(jobs)})
