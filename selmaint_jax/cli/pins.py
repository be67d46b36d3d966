"""`--pin COMPONENT=ACTION`, where either name may hold an = of its own."""

from collections.abc import Callable, Sequence

from selmaint_jax.errors import shown
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.pins import option_name


def pins_of(texts: Sequence[str], unpinned: Callable[[], Problem]) -> dict[str, str]:
    """`unpinned` reads the problem, and is called only if its names must settle where to split."""
    problem = unpinned() if any(text.count("=") > 1 for text in texts) else None
    pins: dict[str, str] = {}
    for text in texts:
        name, action = _split(text, problem)
        if name in pins:
            raise ProblemError(f"--pin gives {shown(name)} twice")
        pins[name] = action
    return pins


def _split(text: str, problem: Problem | None) -> tuple[str, str]:
    splits = [(text[:i].strip(), text[i + 1 :].strip()) for i, letter in enumerate(text) if letter == "="]
    components = problem.resolved if problem else {}
    named = [split for split in splits if split[0] in components]
    valid = [split for split in named if split[1] in map(option_name, components[split[0]].open_actions)]
    if len(valid) > 1:
        names = " or ".join(shown(name) for name, _ in valid)
        raise ProblemError(f"--pin {shown(text)} could pin {names}; put it under pins in the problem file")
    return (valid or named or splits)[-1]
