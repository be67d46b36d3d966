"""How long the parts of an enumeration take. These steer its layout and its estimates, never its answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Timings:
    """Seconds, fitted roughly on one machine with two CPU cores."""

    screen_term: float = 2.5e-11  # one product of one plan, in the compiled screen
    screen_overhead_terms: int = 3  # the comparisons and the minimum cost as much as so many products
    uncompressed_terms: int = 8  # further terms compress to about their square root
    numpy_plan: float = 3e-9  # without the screen, one plan
    numpy_term: float = 1e-10  # and each of its products
    entry: float = 3e-8  # tabulating one row or column
    entry_event: float = 6e-9  # and each of its events in each scenario; more events also mean more terms
    race_point: float = 1e-8  # and each quadrature point of a race
    compiling: float = 0.4
    importing_jax: float = 2.0
    gpu_speed: float = 20  # in CPUs; a guess, not a measurement

    def screen(self, terms: int) -> float:
        """One plan, compiled."""
        kept = min(terms, self.uncompressed_terms + terms**0.5)
        return self.screen_term * (self.screen_overhead_terms + kept)

    def plan(self, terms: int, speed: float) -> float:
        """One plan, at a `speed_of` some devices."""
        return self.screen(terms) / speed if speed else self.numpy_plan + self.numpy_term * terms

    def tabulate(self, events: int, scenarios: int) -> float:
        """One row or column, at one demand level."""
        return self.entry + self.entry_event * (events + 1) ** 1.5 * scenarios


TIMINGS = Timings()


def speed_of(devices: Sequence[Any]) -> float:
    """In CPUs. Without devices NumPy screens, which is written as 0."""
    if not devices:
        return 0.0
    return 1.0 if devices[0].platform == "cpu" else TIMINGS.gpu_speed * len(devices)
