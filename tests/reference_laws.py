"""Life laws and durations for the reference, from scipy.stats."""

import itertools
import math

import numpy as np
from scipy import stats


def frozen(law):
    """(scipy distribution, its keyword arguments); freezing one for real takes a millisecond."""
    ((kind, p),) = law.items()
    if kind == "weibull":
        return stats.weibull_min, {"c": p["shape"], "scale": p["scale"]}
    if kind == "exponential":
        return stats.expon, {"scale": p["mean"] if "mean" in p else 1 / p["rate"]}
    if kind == "lognormal":
        return stats.lognorm, {"s": p["sigma"], "scale": math.exp(p["mu"])}
    if kind == "gamma":
        return stats.gamma, {"a": p["shape"], "scale": p["scale"]}
    span = {"loc": p["min"], "scale": p["max"] - p["min"]}
    if kind == "uniform":
        return stats.uniform, span
    if kind == "triangular":
        return stats.triang, {"c": (p["mode"] - p["min"]) / span["scale"], **span}
    assert kind == "truncated_normal"
    a, b = ((p[end] - p["mean"]) / p["sd"] for end in ("min", "max"))
    return stats.truncnorm, {"a": a, "b": b, "loc": p["mean"], "scale": p["sd"]}


class Clock:
    """The time to failure from now of something that has reached `age`."""

    def __init__(self, law, age, hazard_factor):
        (self.law, self.args), self.age, self.factor = frozen(law), age, hazard_factor
        self.at_start = self.law.logsf(age, **self.args)

    def log_survival(self, t):
        return self.factor * (self.law.logsf(self.age + t, **self.args) - self.at_start)

    def survival(self, t):
        return np.exp(self.log_survival(t))

    def failure(self, t):
        return -np.expm1(self.log_survival(t))

    def density(self, t):
        alive = self.survival(t)
        with np.errstate(over="ignore", invalid="ignore"):
            hazard = np.exp(
                self.law.logpdf(self.age + t, **self.args) - self.law.logsf(self.age + t, **self.args)
            )
            return np.where(alive > 0, self.factor * hazard * alive, 0)


def tanh_sinh(step, reach):
    """Nodes u, 1 - u and weights on (0, 1); they crowd both ends, where the integrands are singular."""
    x = np.arange(-reach, reach + step / 2, step)
    low, high = (1 / (1 + np.exp(sign * np.pi * np.sinh(x))) for sign in (-1, 1))
    return low, high, step * np.pi * np.cosh(x) * low * high


def mission_scenarios(duration):
    """Mission lengths and weights whose weighted sum is the mean over the mission's law."""
    if not isinstance(duration, dict):
        return np.array([float(duration)]), np.ones(1)
    if "discrete" in duration:
        return (np.array(duration["discrete"][key], float) for key in ("values", "probabilities"))
    law, args = frozen(duration)
    low, high, weight = tanh_sinh(1 / 24, 3.25)
    cuts = sorted({0, args["c"], 1}) if "triangular" in duration else [0, 1]  # its density has a corner
    times, weights = [], []
    for a, b in itertools.pairwise(cuts):
        below, above = a + (b - a) * low, 1 - b + (b - a) * high
        times.append(np.where(below < 0.5, law.ppf(below, **args), law.isf(above, **args)))
        weights.append((b - a) * weight)
    return np.maximum(np.concatenate(times), 1e-100), np.concatenate(weights)


def break_limit(pause):
    duration = pause.get("duration", math.inf)
    if not isinstance(duration, dict):
        return duration * (1 + pause.get("overtime", {}).get("max_fraction", 0))
    if "discrete" in duration:
        pairs = list(zip(duration["discrete"]["values"], duration["discrete"]["probabilities"], strict=True))
        return max(v for v, _ in pairs if sum(p for w, p in pairs if w >= v) >= pause["confidence"] - 1e-12)
    law, args = frozen(duration)
    return float(law.isf(pause["confidence"], **args))
