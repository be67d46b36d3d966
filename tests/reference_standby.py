"""Cold standby for the reference, by nested integrals over the first member's life."""

import numpy as np
from reference_laws import tanh_sinh


def groups_in(spec):
    """The problem's standby groups, each as {"of": members, ...}."""
    pending, found = [spec["structure"], *spec.get("blocks", {}).values()], []
    for item in pending:
        if isinstance(item, dict) and "standby" in item:
            found.append(body if isinstance(body := item["standby"], dict) else {"of": body})
        elif isinstance(item, dict | list):
            pending += item.values() if isinstance(item, dict) else item
    return found


def group_states(clocks, switch, times):
    """[times, 2] chances that the group has failed and that it works. `clocks` are its working members'."""
    failure = _failure(clocks, switch, times) if clocks else np.ones_like(times)
    return np.stack([failure, 1 - failure], axis=1)


def _failure(clocks, switch, times):
    first, *rest = clocks
    if not rest:
        return first.failure(times)
    gone, to_go, weight = tanh_sinh(1 / 12, 3.5)
    later = _failure(rest, switch, times[..., None] * to_go)
    both = times * ((first.density(times[..., None] * gone) * later) @ weight)
    return (1 - switch) * first.failure(times) + switch * both
