"""Laws made with scipy.stats, reliability, surpyval or lifelines, none of which is imported here."""

import math
from typing import Any

from selmaint_jax.model.laws.foreign_fits import READERS, LawData, fitted_law, with_location
from selmaint_jax.model.values import to_number, to_positive

_SCIPY_LIVES = "weibull_min, expon, lognorm, gamma, norm, gompertz or fisk"
_SCIPY_DURATIONS = "truncnorm, uniform, triang, expon, lognorm or gamma"


def foreign_law(model: Any, *, as_duration: bool) -> LawData | None:
    """The law in a file's shape, or None if `model` comes from none of these libraries."""
    packages = {cls.__module__.partition(".")[0] for cls in type(model).__mro__}
    if "scipy" in packages:
        return (_from_random_variable if hasattr(model, "ccdf") else _from_frozen)(model, as_duration)
    return next((fitted_law(model, package) for package in READERS if package in packages), None)


def _from_random_variable(variable: Any, as_duration: bool) -> LawData:
    """Read one of SciPy's random variables. A shifted, scaled or generated one hides its family."""
    own = {cls.__name__ for cls in type(variable).__mro__ if cls.__module__.startswith("scipy.")}
    if "Normal" in own:
        return {"normal": {"mean": variable.mean(), "sd": variable.standard_deviation()}}
    if "Uniform" in own:
        return {"uniform": dict(zip(("min", "max"), variable.support(), strict=True))}
    usable = _SCIPY_DURATIONS if as_duration else _SCIPY_LIVES
    example = "gamma(2, scale=100)" if as_duration else "weibull_min(2, scale=100)"
    raise ValueError(
        "of SciPy's random variables only a plain Normal or Uniform tells its family and parameters; "
        f"freeze {usable} instead, as in scipy.stats.{example}"
    )


def _from_frozen(frozen: Any, as_duration: bool) -> LawData:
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
        case "norm":
            return {"normal": {"mean": loc, "sd": scale}}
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
        case "gompertz":
            law = {"gompertz": {"shape": given["c"], "rate": 1 / scale}}
        case "fisk":
            law = {"loglogistic": {"shape": given["c"], "scale": scale}}
        case _:
            usable = _SCIPY_DURATIONS if as_duration else _SCIPY_LIVES
            raise ValueError(f"scipy.stats.{name} is not supported here; use {usable}")
    # In weibull_min(2, 100) the 100 is the location, but is nearly always meant as the scale.
    if loc and "scale" not in given:
        raise ValueError(
            f"the law has a location shift of {loc:g} and no scale; write scale={loc:g} if that was meant, "
            "or else give both loc and scale"
        )
    return with_location(law, loc)
