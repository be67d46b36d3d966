"""Models fitted with reliability, surpyval or lifelines, each checked against its own survival function."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from selmaint_jax.errors import shown
from selmaint_jax.model.laws.base import LifeLaw
from selmaint_jax.model.laws.exponential import Exponential
from selmaint_jax.model.laws.gamma import Gamma
from selmaint_jax.model.laws.loglogistic import Loglogistic
from selmaint_jax.model.laws.lognormal import Lognormal
from selmaint_jax.model.laws.normal import Normal
from selmaint_jax.model.laws.weibull import Weibull
from selmaint_jax.model.values import to_number

LawData = dict[str, dict[str, Any]]

_FAMILIES: dict[str, type[LifeLaw]] = {
    law.key: law for law in (Weibull, Exponential, Lognormal, Gamma, Normal, Loglogistic)
}
_CHECKED_AT = (0.5, 0.99, 1.0, 1.01)  # times a typical life; some fall within even a very narrow law


class _Fit(NamedTuple):
    family: type[LifeLaw]
    parameters: list[Any]  # in the order of the family's `parameter_names`
    location: Any
    survival: Callable[[list[float]], Any]  # the model's own


def with_location(law: LawData, shift: Any) -> LawData:
    """The law with no failures before the age `shift`, which only a Weibull law can hold."""
    ((key, parameters),) = law.items()
    if (location := to_number(shift)) == 0:
        return law
    if key == Exponential.key:
        return {Weibull.key: {"shape": 1, "scale": Exponential(**parameters).mean, "location": location}}
    if key == Weibull.key:
        return {key: parameters | {"location": location}}
    raise ValueError(
        f"the law has a location shift of {shown(location)}, which is not supported but in a Weibull or "
        "exponential life; fit it again with the location fixed at 0"
    )


def fitted_law(model: Any, package: str) -> LawData:
    """A model from one of the packages in `READERS`, as a law in a file's shape."""
    try:
        family, numbers, shift, survival = READERS[package](model)
    except (AttributeError, KeyError, TypeError):
        raise ValueError(
            f"this {type(model).__name__} is not a fitted model of a kind taken from {package} "
            f"({', '.join(_FAMILIES)}); for competing risks, give a list of their laws"
        ) from None
    law = family(*numbers)
    data = with_location({law.key: law.parameters}, shift)
    # The model's own survival shows any extra that these numbers leave out.
    times = [_typical_life(law) * ratio for ratio in _CHECKED_AT]
    for time, own in zip(times, survival([to_number(shift) + time for time in times]), strict=True):
        if not math.isclose(own, _survival(law, time), abs_tol=1e-9):
            raise ValueError(
                f"the model's own survival function is not that of a plain {law.key} law; "
                "a share that never fails or starts failed, a mixture or a hazard ratio is not supported"
            )
    return data


def _typical_life(law: Any) -> float:
    if isinstance(law, Lognormal):
        return math.exp(law.mu)
    if isinstance(law, Gamma):
        return law.shape * law.scale
    return float(law.mean if isinstance(law, Exponential | Normal) else law.scale)


def _survival(law: LifeLaw, time: float) -> float:
    try:
        return math.exp(-law.cumulative_hazard(time))
    except (OverflowError, ValueError):  # the hazard is too great for a float
        return 0.0


def _from_reliability(model: Any) -> _Fit:
    law = getattr(model, "distribution", model)  # A fitter holds its distribution.
    family = _FAMILIES[law.name.lower()]
    names = {"shape": "beta", "scale": "alpha", "rate": "Lambda", "mean": "mu", "sd": "sigma"}
    numbers = [getattr(law, names.get(name, name)) for name in family.parameter_names]
    return _Fit(family, numbers, getattr(law, "gamma", 0), lambda times: law.SF(times, show_plot=False))


def _from_surpyval(model: Any) -> _Fit:
    family, numbers = _FAMILIES[model.dist.name.lower()], list(model.params)
    if len(numbers) != len(family.parameter_names):
        raise TypeError
    if family in (Weibull, Loglogistic):
        numbers.reverse()
    elif family is Gamma:
        numbers[1] = 1 / numbers[1]  # it gives a rate
    return _Fit(family, numbers, getattr(model, "gamma", 0) or 0, model.sf)


def _from_lifelines(model: Any) -> _Fit:
    # Its `alpha`, without the underscore, is a confidence level.
    survival = model.survival_function_at_times
    if hasattr(model, "rho_"):
        return _Fit(Weibull, [model.rho_, model.lambda_], 0, survival)
    if hasattr(model, "beta_"):
        return _Fit(Loglogistic, [model.beta_, model.alpha_], 0, survival)
    if hasattr(model, "mu_"):
        return _Fit(Lognormal, [model.mu_, model.sigma_], 0, survival)
    return _Fit(Exponential, [1 / model.lambda_], 0, survival)


READERS = {"reliability": _from_reliability, "surpyval": _from_surpyval, "lifelines": _from_lifelines}
