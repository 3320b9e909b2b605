"""The Sphinx hooks that this book needs beyond Jupyter Book."""

from typing import Any

from sphinx.application import Sphinx

from . import code_in_view, downloads, equations, execution, exercises, print_edition, running, site


def setup(app: Sphinx) -> dict[str, Any]:
    reading = (execution, code_in_view, equations, exercises)
    for hooks in (*reading, downloads, running, site, print_edition):
        hooks.setup(app)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
