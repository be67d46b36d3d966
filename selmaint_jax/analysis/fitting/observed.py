"""The cumulative hazard that the records themselves show, for a probability plot."""

import numpy as np

from selmaint_jax.analysis.fitting.likelihood import Sample
from selmaint_jax.model import LifeLaw


def observed_hazard(sample: Sample, law: LifeLaw | None) -> tuple[np.ndarray, np.ndarray]:
    """Each age at which parts failed, and the estimate of H halfway up its step there.

    This is Nelson's (1972) estimate: a failure adds one over the number of parts that were being watched at
    that age, which is right under censoring and truncation. Records say nothing of ages at which no part was
    watched, such as those before the first entry. There `law` fills in, as in Meeker and Escobar (1998).
    """
    from scipy.special import digamma

    ages = np.unique(np.concatenate([[0.0], sample.entry, sample.time]))

    def by_age(times: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.bincount(np.searchsorted(ages, times), weights, len(ages))

    # Of each stretch from one of these ages to the next.
    watched = np.cumsum(by_age(sample.entry, sample.weight) - by_age(sample.time, sample.weight))[:-1]
    failures = by_age(sample.time, sample.weight * sample.failed)[1:]
    # Equal ages count one after another: 1/n + 1/(n - 1) + ...
    steps = digamma(watched + 1) - digamma(watched - failures + 1)
    unseen = np.zeros(len(steps))
    if law is not None:
        parameters = [np.array(value) for value in law.parameters.values()]
        unseen = np.where(watched > 0, 0.0, law.hazard_increment(parameters, ages[:-1], np.diff(ages), np))
    return ages[1:][failures > 0], (np.cumsum(steps + unseen) - steps / 2)[failures > 0]
