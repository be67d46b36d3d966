"""The genetic algorithm of Dao, Zuo and Pandey (2014), with their settings: one gene per component."""

import numpy as np

from selmaint_jax.evaluator.compiled.batch import score_many

from ..search import Search
from .greedy import construct
from .landscape import Landscape

POPULATION = 50
GENERATIONS = 100
CROSSOVER = 0.8
MUTATION = 0.1  # per gene
_MOST_MUTATIONS = 2  # per child, on average: a tenth of a long chromosome would undo all selection
_COMPILED_VALUES = 50_000  # per plan; below it NumPy is done before a compilation would be


def run(search: Search) -> None:
    land = Landscape(search)
    random = np.random.default_rng(search.settings.seed)
    genes = np.arange(len(land.usable))
    alleles = np.argsort(~land.usable, axis=1, kind="stable")

    def mutated(plans: np.ndarray, rate: float | np.ndarray) -> np.ndarray:
        drawn = alleles[genes, random.integers(land.usable.sum(axis=1), size=plans.shape)]
        return np.where(random.random(plans.shape) < rate, drawn, plans)

    # From the least work to a wholly random plan, so that some start within the limits.
    plans = mutated(np.tile(land.cheapest(), (POPULATION, 1)), np.linspace(0, 1, POPULATION)[:, None])
    compiled = search.prepared.values_per_plan > _COMPILED_VALUES and search.prepared.fleet is None
    for generation in range(GENERATIONS):
        standing = land.assess(plans, score_many(search.prepared, plans) if compiled else None)
        if search.should_stop(generation / GENERATIONS):
            return
        ranked = plans[np.lexsort((standing.loss, land.violation(standing)))]
        mothers, fathers = ranked[random.integers(POPULATION, size=(2, 2, POPULATION)).min(axis=0)]
        crossings = np.where(
            random.random(POPULATION) < CROSSOVER, random.integers(len(genes), size=POPULATION), 0
        )
        children = np.where(genes < crossings[:, None], mothers, fathers)
        plans = mutated(children, min(MUTATION, _MOST_MUTATIONS / len(genes)))
        plans[0] = ranked[0]
    best = search.best.plan
    # Chance alone seldom makes dozens of particular repairs.
    if best is None or land.is_failed(land.assess(best[None]).risks)[0]:
        construct(land, land.cheapest())
