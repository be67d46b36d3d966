"""What the user describes: validated and immutable."""

from selmaint_jax.errors import Fault, ProblemError, ProblemWarning
from selmaint_jax.model.component import Action, Component, Dependency, RepeatSaving
from selmaint_jax.model.crews import Crew
from selmaint_jax.model.fleet import Fleet
from selmaint_jax.model.laws import (
    Discrete,
    DurationLaw,
    Exponential,
    Gamma,
    LifeLaw,
    Lognormal,
    Triangular,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from selmaint_jax.model.problem import Problem
from selmaint_jax.model.settings import Amounts, Break, Mission, Overtime
from selmaint_jax.model.structure import Best, Edge, KOfN, Network, Node, Parallel, Series, Standby

__all__ = [
    "Action",
    "Amounts",
    "Best",
    "Break",
    "Component",
    "Crew",
    "Dependency",
    "Discrete",
    "DurationLaw",
    "Edge",
    "Exponential",
    "Fault",
    "Fleet",
    "Gamma",
    "KOfN",
    "LifeLaw",
    "Lognormal",
    "Mission",
    "Network",
    "Node",
    "Overtime",
    "Parallel",
    "Problem",
    "ProblemError",
    "ProblemWarning",
    "RepeatSaving",
    "Series",
    "Standby",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
]
