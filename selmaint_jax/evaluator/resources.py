"""What a plan takes: cost, time and named resources."""

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.lowering.choices import Choice
from selmaint_jax.lowering.resources.account import COST, LIMIT_SLACK, TIME, Account


def totals(account: Account, choice: Choice) -> Array:
    """[B, K], in the account's resource order."""
    xp = choice.xp
    summed = choice.select(account.amounts).sum(axis=0)
    if account.curves is not None:
        groups = len(account.curves)
        summed = summed + group_totals(
            account.curves, choice.counts(account.group, groups + 1)[:, :groups], xp
        )
    any_action = 1 - xp.prod(1 - choice.select(account.acts), axis=0)
    longest = None if account.duration is None else choice.select(account.duration).max(axis=0)
    return settle(account, summed, any_action, longest, xp)


def group_totals(curves: Array, counts: Array, xp: Namespace) -> Array:
    """From counts [..., G] to totals [..., K]; straight between whole counts, for weighted plans."""
    whole = xp.clip(xp.floor(counts), 0, curves.shape[1] - 2).astype(int)
    share, groups = (counts - whole)[..., None], xp.arange(len(curves))
    return ((1 - share) * curves[groups, whole] + share * curves[groups, whole + 1]).sum(axis=-2)


def settle(account: Account, summed: Array, any_action: Array, longest: Array | None, xp: Namespace) -> Array:
    """Add to summed amounts [..., K] what is not a sum: set-up, the longest action, overtime pay."""
    column = xp.arange(summed.shape[-1])
    result = summed + any_action[..., None] * account.fixed
    if longest is not None:
        result = result + (column == TIME) * longest[..., None]
    if account.overtime is not None:
        result = result + (column == COST) * overtime_pay(account, result[..., TIME], xp)[..., None]
    return result


def overtime_pay(account: Account, time: Array, xp: Namespace) -> Array:
    if account.overtime is None:
        return xp.zeros_like(time)
    start, rate = account.overtime
    return xp.where(time > start * (1 + LIMIT_SLACK), rate * (time - start), 0.0)
