"""What the PDF needs."""

import os

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

from .labels import name_of

_APPENDIX = r"\appendix\renewcommand{\thetable}{\thechapter.\arabic{table}}"
_ROWS_ON_A_PAGE = 30  # Beyond this Sphinx makes a longtable.


class _NameExercises(SphinxPostTransform):
    """Write a reference to an exercise as text: from another page, LaTeX would print "??"."""

    default_priority = 5  # Before references are resolved.
    formats = ("latex",)

    def run(self, **kwargs: object) -> None:
        for reference in list(self.document.findall(addnodes.pending_xref)):
            label = reference["reftarget"]
            if label in getattr(self.env, "sphinx_exercise_registry", {}):
                text = reference.astext() if reference["refexplicit"] else name_of(self.env, label)
                reference.replace_self(nodes.inline("", text))


def _draw_for_print(app: Sphinx) -> None:
    os.environ["REL_CORE_FIGURE_FORMAT"] = "pdf" if app.builder.format == "latex" else "svg"


def _attach_table_captions(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Make the line above a computed table its caption, so that no page break parts them."""
    if app.builder.format != "latex":
        return
    for table in list(doctree.findall(nodes.table)):
        above = table.previous_sibling()
        if isinstance(above, nodes.paragraph) and above.astext().startswith("Table. "):
            above.remove(above.next_node(nodes.strong))
            table.insert(0, nodes.title("", "", *above.children))
            table.parent.remove(above)


def _empty_blank_cells(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """An empty paragraph would double the height of its row."""
    if app.builder.format != "latex":
        return
    for cell in doctree.findall(nodes.entry):
        if len(cell) == 1 and isinstance(cell[0], nodes.paragraph) and not cell[0].children:
            cell.clear()


def _wrap_long_tables(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """A table that runs over pages wraps its text only if its columns are given widths."""
    if app.builder.format != "latex":
        return
    for table in doctree.findall(nodes.table):
        rows = list(table.findall(nodes.row))
        if len(rows) > _ROWS_ON_A_PAGE:
            table["classes"] = [name for name in table["classes"] if name != "colwidths-auto"]
            table["classes"].append("colwidths-given")
            for column, spec in enumerate(table.findall(nodes.colspec)):
                longest = max(len(row[column].astext()) for row in rows)
                spec["colwidth"] = min(longest, 60) + 4


def _letter_appendices(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format != "latex":
        return
    for part in doctree.findall(nodes.section):
        if part[0].astext() == "Appendices":
            part.insert(1, nodes.raw("", _APPENDIX, format="latex"))


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _draw_for_print)
    app.connect("doctree-resolved", _attach_table_captions)
    app.connect("doctree-resolved", _empty_blank_cells)
    app.connect("doctree-resolved", _wrap_long_tables)
    app.connect("doctree-resolved", _letter_appendices)
    app.add_post_transform(_NameExercises)
