"""Cost, time and named resources over a tile.

Set-up is charged to every plan, so the one plan without any action must be scored apart. A rule with no
form here is left out. No charge is negative, so the forms still err downwards, and the evaluator decides.
"""

import numpy as np

from selmaint_jax.lowering.resources.account import COST, TIME, Account
from selmaint_jax.lowering.resources.longest_action import LongestAction
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving

from .forms import Form
from .tiles import Tiling


def resource_forms(
    account: Account, tiling: Tiling, base: np.ndarray, resource: int, scale: float
) -> list[Form]:
    """Forms of which the largest is `scale` times the total, in the tile whose first plan is `base`.

    Simultaneous work takes the larger of the row's and the column's longest action. With overtime, the
    cost is at least max(cost, cost + rate * (time - grace_end)): nothing is paid up to `grace_end`, and
    later rate * (time - start) is, where start < grace_end. So no form has the jump in the pay. An eased
    account's `grace_end` lies later by more than the rounding of a time, which the rate would magnify.
    """
    longest, overtime = account.rule(LongestAction), account.rule(Overtime)
    if resource == TIME and longest is not None:
        setup, duration = scale * account.fixed[TIME], scale * longest.duration
        by_row = setup + tiling.by_row(duration, base, np.maximum)
        by_column = setup + tiling.columns.gathered(duration, np.maximum)
        return [Form.of_sum(by_row, 0 * by_column), Form.of_sum(0 * by_row, by_column)]
    total = _summed(account, tiling, base, resource, scale)
    if resource != COST or overtime is None:
        return [total]
    rate = overtime.rate
    unpaid = total._replace(row=total.row - rate * overtime.grace_end)
    return [total, *(unpaid.plus(time, rate) for time in resource_forms(account, tiling, base, TIME, scale))]


def _summed(account: Account, tiling: Tiling, base: np.ndarray, resource: int, scale: float) -> Form:
    """The amounts, set-up and repeat savings. A group with r members in the row and c in the column pays

    curve[r + c] = curve[r] + sum over m of (curve[r + m + 1] - curve[r + m]) * (c > m).
    """
    amounts = scale * account.amounts[..., resource]
    row = tiling.by_row(amounts, base) + scale * account.fixed[resource]
    column = tiling.columns.gathered(amounts)
    savings = account.rule(RepeatSaving)
    if savings is None or resource > TIME:
        return Form.of_sum(row, column)
    rows, columns = [np.empty((len(row), 0))], [np.empty((len(column), 0))]
    for group, curve in enumerate(scale * savings.curves[..., resource]):
        members = (savings.group == group).astype(np.int64)
        in_row, in_column = tiling.by_row(members, base), tiling.columns.gathered(members)
        row += curve[in_row]
        if in_row.min() == in_row.max():
            column += curve[in_row[0] + in_column] - curve[in_row[0]]
            continue
        # The column's m-th member adds one step of the curve; which step depends on the row.
        earlier = np.arange(in_column.max())
        rows.append(np.diff(curve)[in_row[:, None] + earlier])
        columns.append((in_column[:, None] > earlier).astype(float))
    return Form(row, column, np.hstack(rows), np.hstack(columns))
