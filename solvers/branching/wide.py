"""Choose between the bound on boxes and the backward bound over layers."""

from ..layered import engine
from ..layered.dives import Dives
from .box_batches import Boxes
from .boxes import BoxSpace


def better_dives(boxes: BoxSpace, root: Boxes) -> Dives | None:
    """The layered search of a space with a wide module, if its bound is no worse than the root box's."""
    search = boxes.task.search
    if not root.size or boxes.program is None or search.should_stop() or not engine.suits(search.prepared):
        return None
    bound = engine.backward_bound(boxes.space)
    if bound is None or not bound.reaches(float(root.lower[0]), engine.ROOT_TERMS):
        return None
    return Dives(bound)
