"""Number typed and derived equations in one sequence, with the paper's number beside ours.

An equation has a number if it has a label. A \\tag in its LaTeX is its number in the paper, and a
\\boxed around all of it marks a key result. A comment on its first line gives its kind.
"""

import html
import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.writers.html5 import HTML5Translator

LABEL_COMMENT = re.compile(r"% label: (\S+)\n")
KIND_COMMENT = re.compile(r"\s*% (checked|definition|assumption|argued|quoted) *\n")
PAPER_TAG = re.compile(r"\s*\\tag\{([^}]*)\}")
_BOXED = re.compile(r"\\boxed\{(.*)\}", re.DOTALL)
_MARK = '<span class="checked-mark" role="img" aria-label="checked" title="Checked">✓</span>'


class EquationRow(nodes.General, nodes.Element):
    """An equation and its numbers, on the site."""


def _open_row(writer: HTML5Translator, row: EquationRow) -> None:
    writer.body.append(writer.starttag(row, "div", **{"data-kind": row["kind"]}))


def _close_row(writer: HTML5Translator, row: EquationRow) -> None:
    writer.body.append("</div>\n")


def place_of(env: BuildEnvironment, label: str) -> tuple[str, str]:
    """Return the page of an equation, and its number, such as "7.2"."""
    page, _ = env.domaindata["math"]["objects"].get(label, ("", 0))
    numbers = env.toc_fignumbers.get(page, {}).get("displaymath", {})
    # Sphinx itself reports a label that does not exist.
    return page, ".".join(map(str, numbers.get(f"equation-{label}", "?")))


def _register(app: Sphinx, doctree: nodes.document) -> None:
    page = app.env.docname
    for equation in doctree.findall(nodes.math_block):
        latex = equation.astext().strip()
        if comment := LABEL_COMMENT.match(latex):
            latex = latex[comment.end() :]
            equation["label"], equation["docname"] = comment[1], page
            equation["ids"].append(f"equation-{comment[1]}")
            app.env.get_domain("math").note_equation(page, comment[1], equation)  # type: ignore[attr-defined]
        if kind := KIND_COMMENT.match(latex):
            equation["kind"], latex = kind[1], latex[kind.end() :]
        elif equation.get("label"):
            raise SphinxError(
                f"{page}: equation {equation['label']} has no kind. A checked one may hold no "
                "typed LaTeX but the name on its left"
            )
        if tag := PAPER_TAG.search(latex):
            if not equation.get("label"):
                raise SphinxError(f"{page}: the paper's equation ({tag[1]}) needs a label as well")
            equation["paper"] = tag[1]
        equation[:] = [nodes.Text(PAPER_TAG.sub("", latex).strip())]


def _set_numbers(app: Sphinx, doctree: nodes.document, page: str) -> None:
    set_one = _for_print if app.builder.format == "latex" else _for_site
    for equation in list(doctree.findall(nodes.math_block)):
        if label := equation.get("label"):
            set_one(equation, place_of(app.env, label)[1])


def _for_site(equation: nodes.math_block, number: str) -> None:
    """The numbers stand outside the box that scrolls, so a phone always shows them."""
    anchor = f"equation-{equation['label']}"
    row = EquationRow(classes=["equation"], ids=equation["ids"], kind=equation["kind"])
    latex = equation.astext()
    if (boxed := _BOXED.fullmatch(latex)) and latex.count(r"\boxed") == 1:
        latex = boxed[1]
        row["classes"].append("key-result")
    paper = equation.get("paper")
    beside = f"<small>paper ({html.escape(paper)})</small>" if paper else ""
    link = f'<a href="#{anchor}">({number})</a>{_MARK * (equation["kind"] == "checked")}'
    numbers = f'<span class="equation-number">{link}{beside}</span>'
    row += nodes.math_block("", latex, nowrap=False, number=None)
    row += nodes.raw("", numbers, format="html")
    equation.parent.replace(equation, row)


def _for_print(equation: nodes.math_block, number: str) -> None:
    label = f"equation:{equation['docname']}:{equation['label']}"
    paper = rf"\papernumber{{{equation['paper']}}}" if "paper" in equation else ""
    mark = r"\checkedtrue" if equation["kind"] == "checked" else ""
    latex = (
        rf"{paper}{mark}\begin{{equation}}\label{{{label}}}\tag{{{number}}}"
        rf"\begin{{split}}{equation.astext()}\end{{split}}\end{{equation}}"
        "\\papernumber{}\\checkedfalse%\n"
    )
    equation.parent.replace(equation, nodes.math_block("", latex, nowrap=True))


def setup(app: Sphinx) -> None:
    app.add_node(EquationRow, html=(_open_row, _close_row))
    app.connect("doctree-read", _register, priority=100)
    app.connect("doctree-resolved", _set_numbers)
