"""Compiling without optimisation, for tests that run a large program only a few times."""

import jax

from selmaint_jax.backend.compiling import known_options

UNOPTIMISED = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}


def quick_jit(function):
    return jax.jit(function, compiler_options=known_options(UNOPTIMISED))
