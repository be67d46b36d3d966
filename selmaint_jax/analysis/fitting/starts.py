"""Where the search for each law's maximum begins: near a Weibull law that roughly fits."""

import math

import numpy as np

from selmaint_jax.analysis.fitting.likelihood import Sample
from selmaint_jax.model import LifeLaw, Weibull

_SHAPES = np.geomspace(0.2, 200, 22)
_WEIBULL = Weibull(shape=1, scale=1)  # for its formula only


def start(family: type[LifeLaw], sample: Sample) -> list[float]:
    """The coordinates at which to start, for a sample with at least one failure."""
    shape, log_scale = _rough_weibull(sample)
    log_shape, log_oldest = math.log(shape), math.log(sample.time.max())
    log_gamma_shape = max(log_shape, 2 * log_shape)  # which gives about the same scatter
    return {
        "exponential": [math.log(sample.failures / sample.exposure)],
        "weibull": [log_shape, log_scale],
        "loglogistic": [log_shape, log_scale],
        "lognormal": [log_scale, -log_shape],
        "normal": [log_scale, log_scale - log_shape],
        "gamma": [log_gamma_shape, log_scale - log_gamma_shape],
        # The same cumulative hazard at the greatest age, and about the same growth there.
        "gompertz": [shape * (log_oldest - log_scale) - math.log(math.expm1(shape)), log_shape - log_oldest],
    }.get(family.key, [0.0] * len(family.parameter_names))


def _rough_weibull(sample: Sample) -> tuple[float, float]:
    """The best of a few shapes, and the logarithm of its scale, which has a closed form."""
    oldest, failures = sample.time.max(), sample.failures
    watched = sample.time - sample.entry
    hazards = _WEIBULL.hazard_increment([_SHAPES[:, None], oldest], sample.entry, watched, np)
    log_hazard = np.log(hazards @ sample.weight / failures)
    log_ages = (sample.weight * sample.failed) @ (np.log(sample.time) - math.log(oldest)) / failures
    best = np.argmax(np.log(_SHAPES) + _SHAPES * log_ages - log_hazard)
    return float(_SHAPES[best]), float(math.log(oldest) + log_hazard[best] / _SHAPES[best])
