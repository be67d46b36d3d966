"""Laws made with scipy.stats, reliability, surpyval or lifelines, none of which is imported here."""

import math
from collections.abc import Callable
from typing import Any

from selmaint_jax.errors import shown
from selmaint_jax.model.values import to_number, to_positive

LawData = dict[str, dict[str, Any]]


def foreign_law(model: Any, *, as_duration: bool) -> LawData | None:
    """The law in a file's shape, or None if `model` comes from none of these libraries."""
    packages = {cls.__module__.partition(".")[0] for cls in type(model).__mro__}
    if "scipy" in packages:
        return _from_scipy(model, as_duration)
    for package, read in _FITTED.items():
        if package in packages:
            try:
                return _checked_weibull(*read(model))
            except (AttributeError, TypeError):
                cause = f"this {type(model).__name__} is not a fitted two-parameter Weibull model"
                raise ValueError(f"{cause}, the only kind taken from {package}") from None
    return None


def _refuse_shift(shift: Any) -> None:
    if to_number(shift) != 0:
        raise ValueError(
            f"the law has a location shift of {shown(float(shift))}, which is not supported; "
            "fit it again with the location fixed at 0"
        )


def _from_scipy(frozen: Any, as_duration: bool) -> LawData:
    family = getattr(frozen, "dist", frozen)
    if not hasattr(frozen, "kwds") and not hasattr(family, "xk"):
        raise ValueError("expected a frozen scipy.stats distribution, such as weibull_min(2, scale=100)")
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, getattr(frozen, "args", ()), strict=False)) | getattr(frozen, "kwds", {})
    loc, scale = to_number(given.get("loc", 0)), to_positive(given.get("scale", 1))
    if hasattr(family, "xk"):
        return {"discrete": {"values": family.xk + loc, "probabilities": family.pk}}
    # By class, since a user's own distribution may be given any name.
    match name := type(family).__name__.removesuffix("_gen"):
        case "uniform":
            return {"uniform": {"min": loc, "max": loc + scale}}
        case "triang":
            return {
                "triangular": {"min": loc, "mode": loc + to_number(given["c"]) * scale, "max": loc + scale}
            }
        case "truncnorm":
            a = to_number(given["a"])
            b = math.inf if given["b"] == math.inf else to_number(given["b"])
            # A cut at 0, given as (0 - loc) / scale, can come back a rounding error below it.
            low = 0 if math.isclose(a * scale, -loc, rel_tol=1e-12) else loc + a * scale
            return {"truncated_normal": {"mean": loc, "sd": scale, "min": low, "max": loc + b * scale}}
        case "weibull_min":
            law: LawData = {"weibull": {"shape": given["c"], "scale": scale}}
        case "exponweib" if to_number(given["a"]) == 1:
            law = {"weibull": {"shape": given["c"], "scale": scale}}
        case "expon":
            law = {"gamma": {"shape": 1, "scale": scale}} if as_duration else {"exponential": {"mean": scale}}
        case "lognorm":
            law = {"lognormal": {"mu": math.log(scale), "sigma": given["s"]}}
        case "gamma" | "erlang":
            law = {"gamma": {"shape": given["a"], "scale": scale}}
        case _:
            usable = "truncnorm, uniform, triang, expon" if as_duration else "weibull_min, expon"
            raise ValueError(f"scipy.stats.{name} is not supported here; use {usable}, lognorm or gamma")
    _refuse_shift(loc)
    return law


_Fit = tuple[Any, Any, Callable[[list[float]], Any]]


def _from_reliability(model: Any) -> _Fit:
    law = getattr(model, "distribution", model)  # A fitter holds its distribution.
    if law.name != "Weibull":
        raise TypeError
    _refuse_shift(law.gamma)
    return law.beta, law.alpha, lambda times: law.SF(times, show_plot=False)


def _from_surpyval(model: Any) -> _Fit:
    if model.dist.name != "Weibull" or len(model.params) != 2:
        raise TypeError
    _refuse_shift(getattr(model, "gamma", 0) or 0)
    return model.params[1], model.params[0], model.sf


def _from_lifelines(model: Any) -> _Fit:
    # Its `alpha` is a confidence level, not a parameter of the law.
    return model.rho_, model.lambda_, model.survival_function_at_times


_FITTED = {"reliability": _from_reliability, "surpyval": _from_surpyval, "lifelines": _from_lifelines}


def _checked_weibull(shape: Any, scale: Any, survival: Callable[[list[float]], Any]) -> LawData:
    """Compare with the model's own survival, which shows any extra that its two parameters leave out."""
    shape, scale = to_positive(shape), to_positive(scale)
    ratios = (0.5, 0.99, 1.0, 1.01)
    for ratio, own in zip(ratios, survival([scale * ratio for ratio in ratios]), strict=True):
        if not math.isclose(own, math.exp(-(ratio ** min(shape, 1e4))), abs_tol=1e-9):
            raise ValueError(
                "the model's own survival function is not that of a two-parameter Weibull law; "
                "a share that never fails or starts failed, a mixture or a hazard ratio is not supported"
            )
    return {"weibull": {"shape": shape, "scale": scale}}
