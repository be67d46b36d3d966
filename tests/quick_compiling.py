"""Compiling without XLA's optimisations, which cost far more than they save on a test's small problems.

`conftest.py` applies this to every test but those that it lists and those marked `optimised`.
"""

from functools import cache

import jax
from jax._src import compiler

from selmaint_jax.backend.compiling import known_options

# JAX's public setting, XLA_FLAGS, is read once per process, so it cannot differ from test to test.
_users_compile_options = getattr(compiler, "get_compile_options", None)


@cache
def _quick_options():
    return known_options({"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False})


def _quick_compile_options(*arguments, env_options_overrides=None, **keywords):
    overrides = dict(env_options_overrides or {}) | _quick_options()
    return _users_compile_options(*arguments, env_options_overrides=overrides, **keywords)


def compile_quickly():
    if _users_compile_options is not None:  # under a JAX that has moved it, the tests are only slower
        _quick_options()  # compiles too, so it must come first
        compiler.get_compile_options = _quick_compile_options


def compile_as_for_users():
    if getattr(compiler, "get_compile_options", None) is _quick_compile_options:
        compiler.get_compile_options = _users_compile_options
        jax.clear_caches()  # or unoptimised programs would be reused


def quick_xla_flags():
    """The same options, as the XLA_FLAGS of another process."""
    return " ".join(f"--{name}={str(value).lower()}" for name, value in _quick_options().items())
