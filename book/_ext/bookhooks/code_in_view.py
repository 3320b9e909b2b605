"""Keep a cell's mathematics in view, and leave out the calls that display and check it."""

from docutils import nodes
from sphinx.application import Sphinx


def split_cell(code: str) -> tuple[str, str]:
    """Return the mathematics, and what follows it."""
    # The checkout is on the path only once the build has begun.
    from book._checks.page import first_display_line

    lines = code.splitlines()
    cut = first_display_line(code)
    return "\n".join(lines[:cut]).rstrip(), "\n".join(lines[cut:])


def _leave_out_display(app: Sphinx, doctree: nodes.document) -> None:
    for source in list(doctree.findall(nodes.container)):
        if source.get("nb_element") != "cell_code_source" or source.parent.get("hide_mode"):
            continue
        block = source.next_node(nodes.literal_block)
        mathematics, _ = split_cell(block.astext())
        if mathematics:
            block.rawsource, block[:] = mathematics, [nodes.Text(mathematics)]
        else:
            source.parent.remove(source)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _leave_out_display)
