"""Every tolerance that a proof rests on, and the error budget that they share.

The arithmetic is float64 with margins, not interval arithmetic. With n components:

| What | Size | Paid from |
|---|---|---|
| A total, added in any order or counted in grains | `total_margin(n)` | Limits, eased by it in a search |
| A risk, multiplied in any order and thinned by dominance | `risk_margin(n)` | Floors, eased by it |
| One step of a bound: a chord, a priced sum, a staircase | `BOUND_MARGIN` | The bound, lowered by it |
| Pruning what is only just better than the best plan | `PRUNING_SHARE` of the gap | The optimality gap |
| What the first two rows do to the objective itself | The rest of the gap | The optimality gap |

Eased limits admit every feasible plan, so a bound under them holds. They also admit a few plans that
the evaluator rejects; `solvers/reduction/task.py` keeps those from closing a proof.

The last row is met in the worst case while n times the risk is below 7,000. Rounding errors that all
point one way do not occur in practice, where they grow as the root of n.
"""

import math

LIMIT_SLACK = 1e-9
"""A plan may pass a limit, or miss a floor, by this share. It lets 0.1 + 0.2 fit in 0.3."""
DEMAND_SLACK_DIGITS = 14
"""An output that matches a demand to this many digits meets it, so that three thirds make 1."""

OPTIMAL_GAP = 1e-9
"""`optimal` means that the bound is within this share of the value,"""
OPTIMAL_UNRELIABILITY_GAP = 1e-6
"""and for reliability also within this share of the unreliability."""
PRUNING_SHARE = 0.1

LEAST_CHANCE = 1e-300
"""A smaller probability counts as 0 in a search. Its logarithm and its reciprocal are still finite."""
CERTAIN_FAILURE = -math.log(LEAST_CHANCE)
"""The risk that stands for a reliability of 0."""

EPSILON = 2.0**-52
GRAIN_ERROR = 2e-13
"""An amount within this share of a decimal is that decimal. Products and differences of input stay so."""
KEY_BITS = 8
"""Dominance ignores these last bits of a chance, so that one product taken in two orders is one key."""
BOUND_MARGIN = 1e-13
"""Some 450 roundings. NumPy adds long rows pairwise, and a bound's other formulas are short."""
SAME_LOSS = 1e-13
"""Two losses within this share of each other differ by rounding alone."""

_OTHER_OPERATIONS = 64  # besides one for each component: rules, scenarios, and changes of scale


def total_margin(components: int) -> float:
    """The share by which two ways of adding up one plan's use of a resource may differ."""
    return GRAIN_ERROR + (components + _OTHER_OPERATIONS) * EPSILON


def risk_margin(components: int) -> float:
    """The share by which a plan's risk may lie below that of the plan that stands for it in a search.

    Dominance runs at most twice for each component, and gives away `KEY_BITS` each time.
    """
    return (components + _OTHER_OPERATIONS) * 2 * 2**KEY_BITS * EPSILON
