"""A problem's structure as plain data that any JSON reader can take, however deep it is."""

from itertools import count
from typing import Any

from selmaint_jax.model.plain_data import gate_data, plain_data
from selmaint_jax.model.problem import Problem
from selmaint_jax.model.structure import Node, bottom_up, children, take_last

_DEEPEST = 20  # gates; each is up to four levels of JSON, and some readers stop at 100


def shallow_layout(problem: Problem) -> dict[str, Any]:
    """`structure`, `blocks` and `dependencies` as in a file, with deeply nested gates made into blocks."""
    new_blocks: dict[str, Any] = {}
    numbered = (f"part {number}" for number in count(1))
    unused = (name for name in numbered if name not in problem.blocks and name not in problem.components)

    def data_of(root: Node) -> Any:
        stack: list[tuple[Any, int]] = []  # each node's data, and how many gates deep it is
        for node in bottom_up(root):
            members = take_last(stack, len(children(node)))
            data = node if isinstance(node, str) else gate_data(node, [member for member, _ in members])
            height = 1 + max((height for _, height in members), default=-1)
            if height == _DEEPEST and node is not root:
                new_blocks[name := next(unused)] = data
                data, height = name, 0
            stack.append((data, height))
        return stack[0][0]

    structure = data_of(problem.structure)
    own_blocks = {name: data_of(node) for name, node in problem.blocks.items()}
    return {
        "structure": structure,
        "blocks": own_blocks | new_blocks,
        "dependencies": plain_data(problem.dependencies),
    }
