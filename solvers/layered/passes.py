"""Run a trellis's passes under NumPy while the work is small, and compiled on the device once it is not."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np

from selmaint_jax.backend.compiling import float64
from selmaint_jax.backend.devices import devices_in_use, note_device_work
from selmaint_jax.backend.memory import is_device_full
from selmaint_jax.errors import warn

from .backward import Grid, backward_pass, end_values
from .kernels import Tiling, compiled, tiled_pass, tiling_of
from .trellis import Trellis

_REPAYS_COMPILING = 400_000_000
"""Terms, which take NumPy about half as long as importing JAX and compiling does. Work that has come so far
mostly goes on for several times as long."""
_LEAST_SECONDS = 4.0  # importing and compiling cannot be interrupted, so they need this much time left


class Passes:
    """Work is counted in terms: one product and one sum of a backward pass."""

    def __init__(self, trellis: Trellis) -> None:
        self.trellis, self._search = trellis, trellis.space.task.search
        self.is_compiled = self._search.settings.device is not None
        self._work, self._is_device_full = 0.0, False

    @contextmanager
    def leaving_a_full_device(self) -> Iterator[None]:
        """If the device runs out of memory, the block ends quietly, and later work is left to NumPy.

        A layer cannot be divided, but NumPy needs no padding and has the host's memory.
        """
        try:
            yield
        except RuntimeError as error:
            if not is_device_full(error):
                raise
            self.is_compiled, self._is_device_full = False, True
            warn("the device ran out of memory; going on under NumPy")

    def expect(self, terms: float) -> None:
        """Count work that is about to be done, and turn to the device if there has been enough."""
        self._work += terms
        repays = self._work >= _REPAYS_COMPILING and self._search.remaining > _LEAST_SECONDS
        self.is_compiled |= repays and not self._is_device_full

    def takes_step(self, terms: float) -> bool:
        """Whether a step forward of this much work belongs on the device.

        Such a step only moves memory about, which on a CPU takes longer compiled, with its padding and its
        copies. So it goes to a device that was asked for by name, or to an accelerator.
        """
        if self._search.settings.device is not None:
            return not self._is_device_full
        if not _has_accelerator_plugin():
            return False
        self.expect(terms)
        return self.is_compiled and devices_in_use()[0].platform != "cpu"

    def launch(self, kernel: Any, static: tuple[Any, ...], *arrays: Any) -> Any:
        """On the first device of the kind in use. It waits, for the reason given at `fetched`."""
        import jax

        note_device_work()
        self._search.devices = 1
        with float64():
            return jax.block_until_ready(compiled(kernel, len(static), devices_in_use()[0])(*static, *arrays))

    def on_device(self, arrays: Any) -> Any:
        import jax

        with float64():
            return jax.device_put(arrays, devices_in_use()[0])

    def backward(self, grid: Grid, shifts: np.ndarray, counts_success: bool) -> np.ndarray | None:
        """As `backward_pass`; None once the search should stop."""
        if self.is_compiled:
            with self.leaving_a_full_device():
                return None if self._search.should_stop() else self._tiled(grid, shifts, counts_success)
        return backward_pass(self.trellis, grid, shifts, counts_success, self._search.should_stop)

    def _tiled(self, grid: Grid, shifts: np.ndarray, counts_success: bool) -> np.ndarray:
        tiling, ends = self.tiling, end_values(counts_success)
        tiles = np.asarray(self.launch(tiled_pass, (grid, tiling.held), tiling.tiles, shifts, ends))
        table = tiles.reshape(-1, *tiles.shape[2:])[np.r_[tiling.results, 0, 0]]
        table[-2:] = ends[:, None, None]
        return table

    @cached_property
    def tiling(self) -> Tiling:
        tiling = tiling_of(self.trellis)
        return tiling._replace(tiles=self.on_device(tiling.tiles))


@cache
def _has_accelerator_plugin() -> bool:
    """Without importing JAX, which looks for its plugins in this namespace package."""
    return find_spec("jax_plugins") is not None
