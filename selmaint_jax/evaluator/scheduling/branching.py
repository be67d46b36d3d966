"""The exact search for a packing: each job in turn, longest first, into each bin that differs."""

from collections.abc import Callable, Iterator, Sequence

from selmaint_jax.evaluator.scheduling.effort import Steps
from selmaint_jax.evaluator.scheduling.jobs import Bin, Jobs
from selmaint_jax.evaluator.scheduling.pooling import pooled_cost

Offer = Callable[[list[int]], None]
"""Called with each packing that is found, as the bin of each job."""
_STEP_WORK = 6  # and 1 for each bin, and 3 for each crew with each set of able crews


def branch(jobs: Jobs, bins: Sequence[Bin], cutoff: Callable[[], float], offer: Offer) -> Steps:
    """Offer packings whose wages are below the cutoff, until there is none."""
    sizes, able, prices = jobs.sizes, jobs.able, jobs.prices
    rooms, hours, places = [room for _, room in bins], dict(jobs.hours), [0] * len(sizes)
    owned: dict[int, list[int]] = {crew: [] for crew in jobs.cheapest_first}
    for index, (crew, _) in enumerate(bins):
        owned[crew].append(index)
    crews = [(crew, own) for crew, own in owned.items() if own]
    # The least wages at which each state was reached. A crew's bins with equal usable room are alike.
    least_wages: dict[tuple[object, ...], float] = {}

    def placings(job: int, wages: float) -> Iterator[float]:
        """Put the job in each bin in turn, and give the wages so far."""
        usable = [[jobs.usable(crew, rooms[index], job) for index in own] for crew, own in crews]
        state = (job, *(tuple(sorted(own)) for own in usable))
        if state in least_wages and least_wages[state] <= wages:
            return
        least_wages[state] = wages
        pools = [
            (prices[crew], crew, jobs.usable_together(crew, sum(own), jobs.total_for(crew, hours), job))
            for (crew, _), own in zip(crews, usable, strict=True)
        ]
        bound, size = wages + pooled_cost(hours, pools), sizes[job]
        hours[able[job]] -= size
        for (crew, own), spaces in zip(crews, usable, strict=True):
            if not able[job] >> crew & 1 or bound >= cutoff():
                continue
            distinct = dict(zip(spaces[::-1], own[::-1], strict=True))
            # Whatever else would fill a bin that this job fills can change places with it.
            for space in [size] if size in distinct else sorted(distinct, reverse=True):
                if space < size or bound >= cutoff():
                    break
                places[job] = distinct[space]
                rooms[places[job]] -= size
                yield wages + prices[crew] * size
                rooms[places[job]] += size
        hours[able[job]] += size

    work = _STEP_WORK + len(bins) + 3 * len(crews) * len(hours)
    path = [iter([0.0])]
    while path:
        wages = next(path[-1], None)
        if wages is None:
            path.pop()
        elif len(path) <= len(sizes):
            path.append(placings(len(path) - 1, wages))
            yield work
        elif wages < cutoff():
            offer(places)
            yield work
