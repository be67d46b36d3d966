"""Lets any result show itself as tables in a notebook."""

from importlib import import_module


class Displayed:
    """The renderer belongs to a higher layer, so it is looked up only when a notebook asks."""

    def _repr_html_(self) -> str:
        html: str = import_module("selmaint_jax.report.notebook").notebook_html(self)
        return html
