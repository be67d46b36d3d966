"""The settings under which this package's JAX code is compiled. None of them is changed for the process."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np


def float64() -> AbstractContextManager[Any]:
    """JAX computes in float64 inside this block. Threads do not inherit it, so each enters its own."""
    import jax

    return jax.enable_x64(True)


def require_float64() -> None:
    """For functions that users trace themselves: a scope entered inside their jit would come too late."""
    import jax

    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise RuntimeError(
            "this function needs float64: call it, and any jit or grad around it, inside "
            "`with jax.enable_x64(True):`"
        )


def known_options(wanted: dict[str, Any], device: Any = None) -> dict[str, Any]:
    """Those of the `wanted` XLA options that this release takes, on a device or on the default one.

    XLA does not promise to keep its options, so ask only for ones that change speed and nothing else.
    """
    return {name: value for name, value in wanted.items() if _is_known(name, value, device)}


@cache
def _is_known(name: str, value: Any, device: Any) -> bool:
    import jax

    with jax.default_device(device or jax.config.jax_default_device):  # type: ignore[attr-defined]
        try:
            jax.jit(lambda x: x, compiler_options={name: value}).lower(np.int32(0)).compile()
        except jax.errors.JaxRuntimeError:
            return False
    return True
