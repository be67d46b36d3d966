"""Every tolerance that a proof rests on, and the error budget that they share.

The arithmetic is float64 with margins, not interval arithmetic. With n components:

| What | Size | Paid from |
|---|---|---|
| A total, added in any order or counted in grains | `total_margin(n)` | Limits, eased by it in a search |
| A risk, multiplied in any order and thinned by dominance | `risk_margin(n)` | Floors, eased by it |
| A priced sum over modules | `PRICE_MARGIN` | The bound, lowered by it |
| A short formula, or a comparison with a room | `BOUND_MARGIN` | The bound or the room, eased by it |
| The exponential of a risk, or a pass up a tree | `FORMULA_MARGIN` | The bound, lowered by it |
| A backward pass over layers | Its sums and `LAYER_ROUNDINGS`, by layer | The bound, lowered by it |
| A test that gains nothing from being sharp | `LOOSE_MARGIN` | A little more searching |
| Pruning what is only just better than the best plan | `PRUNING_SHARE` of the gap | The optimality gap |
| What the first two rows do to the objective itself | The rest of the gap | The optimality gap |

Eased limits admit every feasible plan, so a bound under them holds. They also admit a few plans that
the evaluator rejects; `solvers/reduction/task.py` keeps those from closing a proof. A margin is a share
of the terms that were added, so no proof may take a small difference of large terms without one.

A sum over modules that is not added pairwise can be off by more than `PRICE_MARGIN`. That error belongs to
the first two rows: on a limit or a floor it is covered by the easing, and on the objective by the gap.

The last row is met in the worst case while n times the risk is below 7,000. Rounding errors that all
point one way do not occur in practice, where they grow as the root of n.
"""

import math

LIMIT_SLACK = 1e-9
"""A plan may pass a limit, or miss a floor, by this share. It lets 0.1 + 0.2 fit in 0.3."""
CHANCE_SLACK = 1e-12
"""Lets chances of 0.1 and 0.7 add up to a confidence of 0.8, which sets a random break's limit."""
DEMAND_SLACK_DIGITS = 14
"""An output that matches a demand to this many digits meets it, so that three thirds make 1."""

OPTIMAL_GAP = 1e-9
"""`optimal` means that the bound is within this share of the value,"""
OPTIMAL_UNRELIABILITY_GAP = 1e-6
"""and for reliability also within this share of the unreliability."""
PRUNING_SHARE = 0.1
GAP_MARGIN = 1e-6
"""A search aims this share inside the gap that was asked for, so that the reported gap never exceeds it."""

LEAST_CHANCE = 1e-300
"""A smaller probability counts as 0 in a search. Its logarithm and its reciprocal are still finite."""
CERTAIN_FAILURE = -math.log(LEAST_CHANCE)
"""The risk that stands for a reliability of 0."""

EPSILON = 2.0**-52
GRAIN_ERROR = 2e-13
"""An amount within this share of a decimal is that decimal. Products and differences of input stay so."""
KEY_BITS = 8
"""Dominance ignores these last bits of a chance, so that one product taken in two orders is one key."""
GRAIN_NOISE = 1e-6
"""A bound this share of one grain above a whole number of grains is not rounded up."""
PRICE_MARGIN = 1e-14
"""Some 45 roundings, of sums that NumPy adds pairwise. It is small because high prices multiply it."""
SAME_KEY = 2 ** (KEY_BITS - 1) * EPSILON
"""Two chances within this share are as near as two keys that round alike."""
BOUND_MARGIN = 1e-13
"""Some 450 roundings."""
FORMULA_MARGIN = 1e-12
"""Some 4,500 roundings. One rounding of a risk Z moves exp(-Z) by Z of them, and Z reaches 691."""
LOOSE_MARGIN = 1e-9
"""Far above every other margin here."""
LAYER_ROUNDINGS = 8
"""In one layer of a backward pass, besides its sums: the chance of a rank, a hazard, and the products."""
SAME_LOSS = 1e-13
"""Two losses within this share of each other differ by rounding alone."""
SAME_SCHEDULE = 1e-11
"""Two schedules whose lengths, or costs, are within this share of each other are equally good."""
LEAST_SPAN = 1e-100
"""A smaller range or price is not divided by. Its reciprocal can still be squared."""
MOST_PRICE = 1e120
"""Any lower price gives a valid bound too, and this one times an amount stays below `BARRIER`."""
BARRIER = 1e200
"""The priced cost of a pattern that is ruled out. It is finite, so that differences are never NaN."""

_OTHER_OPERATIONS = 64  # besides one for each component: rules, scenarios, and changes of scale


def total_margin(components: int) -> float:
    """The share by which two ways of adding up one plan's use of a resource may differ."""
    return GRAIN_ERROR + (components + _OTHER_OPERATIONS) * EPSILON


def risk_margin(components: int) -> float:
    """The share by which a plan's risk may lie below that of the plan that stands for it in a search.

    Dominance runs at most twice for each component, and gives away `KEY_BITS` each time.
    """
    return (components + _OTHER_OPERATIONS) * 2 * 2**KEY_BITS * EPSILON
