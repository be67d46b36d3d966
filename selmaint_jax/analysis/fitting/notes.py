"""What a fit does and does not show, in plain words."""

import math
from collections.abc import Mapping

from selmaint_jax.analysis.fitting.intervals import CONFIDENCE
from selmaint_jax.analysis.fitting.likelihood import Sample
from selmaint_jax.model import LifeLaw

_FEW_FAILURES = 10  # with fewer, a Weibull shape's interval spans a factor of three or more
CLEAR_LEAD = 4  # in AIC; a law that trails by less is still well supported (Burnham and Anderson 2004)
_MAY_GAIN_NOTHING = "the records do not show wear, and replacing working parts may gain nothing."


def without_fit(family: type[LifeLaw], sample: Sample) -> list[str]:
    """Why the records give no fit."""
    needed = len(family.parameter_names)
    if not sample.failures:
        notes = ["Too few failures: there are none, so no law can be fitted."]
        if sample.exposure:
            least = sample.exposure / -math.log(1 - CONFIDENCE)
            notes.append(
                f"If the failure rate is constant, the MTBF is above {least:.4g} "
                f"with {CONFIDENCE:.0%} confidence."
            )
        return notes
    if sample.failures < needed:
        return [
            f"Too few failures: the {family.key} law needs at least {needed}, and there is one. "
            "The exponential law, which assumes no wear, can be fitted to one."
        ]
    if sample.time[sample.failed > 0].min() == sample.time.max():
        cause = "every failure came at one age and no part outlived it, so an ever narrower law fits better"
    else:
        cause = "it keeps rising as the parameters run to an extreme, so this law does not suit these records"
    return [f"The likelihood has no maximum: {cause}."]


def cautions(law: str, sample: Sample, intervals: Mapping[str, tuple[float, float]]) -> list[str]:
    """What a planner should know before relying on a fit."""
    notes = []
    if sample.failures < _FEW_FAILURES:
        notes.append(
            f"Too few failures for a firm estimate: only {sample.failures:.0f}. "
            "Try the plan at both ends of the intervals."
        )
    if law in ("weibull", "gamma", "loglogistic"):
        low, high = intervals["shape"]
        if high < 1:
            notes.append(
                "The shape's interval lies below 1: new parts fail sooner than old ones, "
                "so replacing working parts does harm."
            )
        elif low <= 1:
            notes.append(f"The shape's interval includes 1: {_MAY_GAIN_NOTHING}")
    elif law == "gompertz" and intervals["rate"][0] == 0:
        notes.append(f"The rate's interval reaches 0: {_MAY_GAIN_NOTHING}")
    elif law == "exponential":
        notes.append(
            "This law assumes that parts do not wear, so under it replacing a working part gains nothing."
        )
    for name, (low, high) in intervals.items():
        is_open = {"lower": low == (-math.inf if name == "mu" else 0), "upper": high == math.inf}
        if sides := [side for side in is_open if is_open[side]]:
            notes.append(f"The records set no {' or '.join(sides)} limit on {name}.")
    return notes


def rivals(law: str, aic: Mapping[str, float]) -> list[str]:
    """A note if another law fits clearly better. `aic` holds the laws that have a fit, best first."""
    best = next(iter(aic), law)
    if best != law and law in aic and aic[law] - aic[best] > CLEAR_LEAD:
        return [f"The {best} law fits clearly better: its AIC is lower by {aic[law] - aic[best]:.1f}."]
    return []
