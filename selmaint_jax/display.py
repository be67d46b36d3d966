"""Lets any result show itself as tables in a notebook."""

from collections.abc import Callable
from typing import ClassVar


class Displayed:
    """Results know nothing of reports: the package hands them the renderer when it is imported."""

    render_html: ClassVar[Callable[["Displayed"], str]]

    def _repr_html_(self) -> str:
        return Displayed.render_html(self)
