"""Fault trees in compiled diagrams, against the diagrams of our own and the reference."""

import random

import numpy as np
import pytest
import random_problems
import reference

import selmaint_jax as sm
from selmaint_jax.lowering.structure import binary_diagram, chance_programs, tied
from selmaint_jax.lowering.structure.lower import lower_structure
from selmaint_jax.lowering.structure.size_caps import SizeCaps


def tangled_tree(seed, components, gates):
    """Each gate reads components and earlier gates, so most are shared."""
    draw, names, blocks = random.Random(seed), [f"c{i}" for i in range(components)], {}
    for gate in range(gates):
        members = [names[gate % components], *draw.sample(names, 2), *draw.sample([*blocks], min(gate, 2))]
        members = list(dict.fromkeys(members))
        vote = {"k_of_n": {"k": min(2, len(members)), "of": members}}
        blocks[f"g{gate}"] = draw.choice(
            [{"series": members}, {"best": members}, {"parallel": members}, vote]
        )
    fix = [{"name": "fix", "reliability": 0.999}]
    parts = {name: {"reliability": draw.uniform(0.3, 0.9), "actions": fix} for name in names}
    top = {"k_of_n": {"k": gates // 2, "of": [*blocks]}}
    return {"structure": top, "blocks": blocks, "components": parts}


@pytest.fixture
def built(monkeypatch):
    """Every tied part of plain logic gets a compiled diagram, and these are the diagrams."""
    diagrams, listed = [], binary_diagram._listed
    monkeypatch.setattr(tied, "_COMPILED_SIZES", range(1000))
    monkeypatch.setattr(binary_diagram, "_listed", lambda own: diagrams.append(listed(own)) or diagrams[-1])
    return diagrams


@pytest.mark.parametrize("seed", range(12))
def test_each_order_gives_what_our_own_diagram_does(seed, built, monkeypatch):
    data = tangled_tree(seed, 12, 14)
    plan = {name: "fix" for name in random.Random(seed).sample([*data["components"]], 3)}
    found = [sm.evaluate(sm.Problem(**data), plan).unreliability]
    monkeypatch.setattr(binary_diagram.BinaryOrderSearch, "small", lambda search: None)
    monkeypatch.setattr(binary_diagram, "_WORTH_SHRINKING", 0)
    monkeypatch.setattr(chance_programs, "_MANY_EVENTS", 1)
    monkeypatch.setattr(tied, "_worth_giving", lambda *arguments: [])
    found.append(sm.evaluate(sm.Problem(**data), plan).unreliability)
    assert len(built) >= 2
    monkeypatch.undo()
    np.testing.assert_allclose(found, [sm.evaluate(sm.Problem(**data), plan).unreliability] * 2, rtol=1e-12)


def test_a_diagram_past_its_cap_is_refused_with_the_cause(built):
    problem = sm.Problem(**tangled_tree(0, 60, 80))
    with pytest.raises(sm.ProblemError, match="decision diagram passes the limit of 4,000 nodes"):
        lower_structure(problem, SizeCaps(diagram_steps=2_000, conditions=1))


def test_mixed_problems_agree_with_the_reference(built):
    features = {"shared", "dependencies", "multi_state", "capacities"}
    for seed in range(70):
        spec = random_problems.draw(seed, features=features if seed % 2 else {"shared", "dependencies"})
        plan = random_problems.random_plan(spec, random.Random(seed))
        expected = reference.evaluate(spec, plan).reliability
        assert sm.evaluate(sm.Problem(**spec), plan).reliability == pytest.approx(expected, abs=1e-9), seed
    assert len(built) >= 12
