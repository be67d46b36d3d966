"""Cost, time and named resources over a tile.

Set-up is charged to every plan, so the one plan without any action must be scored apart.
"""

import numpy as np

from selmaint_jax.lowering.resources.account import COST, LIMIT_SLACK, TIME, Account

from .forms import Form
from .tiles import Tiling


def resource_forms(
    account: Account, tiling: Tiling, base: np.ndarray, resource: int, scale: float
) -> list[Form]:
    """Forms of which the largest is `scale` times the total, in the tile whose first plan is `base`."""
    if resource == TIME and account.duration is not None:
        setup, duration = scale * account.fixed[TIME], scale * account.duration
        by_row = setup + tiling.by_row(duration, base, np.maximum)
        by_column = setup + tiling.columns.gathered(duration, np.maximum)
        return [Form.of_sum(by_row, 0 * by_column), Form.of_sum(0 * by_row, by_column)]
    total = _summed(account, tiling, base, resource, scale)
    if resource != COST or account.overtime is None:
        return [total]
    start, rate = account.overtime
    unpaid = total._replace(row=total.row - rate * start * (1 + LIMIT_SLACK))
    return [total, *(unpaid.plus(time, rate) for time in resource_forms(account, tiling, base, TIME, scale))]


def _summed(account: Account, tiling: Tiling, base: np.ndarray, resource: int, scale: float) -> Form:
    amounts = scale * account.amounts[..., resource]
    row = tiling.by_row(amounts, base) + scale * account.fixed[resource]
    column = tiling.columns.gathered(amounts)
    if account.group is None or account.curves is None or resource > TIME:
        return Form.of_sum(row, column)
    rows, columns = [np.empty((len(row), 0))], [np.empty((len(column), 0))]
    for group, curve in enumerate(scale * account.curves[..., resource]):
        members = (account.group == group).astype(np.int64)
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
