"""Offer each executed page as a notebook that reads cleanly in JupyterLab."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from nbformat.v4 import new_code_cell, new_markdown_cell
from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx_exercise.nodes import is_exercise_node

from .code_in_view import split_cell
from .equations import place_of
from .exercises import ANSWER_COMMENT
from .labels import name_of
from .plain_markdown import SOLUTION_END, SOLUTION_START, PlainMarkdown, anchor
from .running import add_install_cell


def _plain_cells(cells: list[Any], plain: PlainMarkdown) -> list[Any]:
    result: list[Any] = []
    for cell in cells:
        if cell.cell_type == "markdown":
            if text := plain.block(cell.source):
                result.append(new_markdown_cell(text))
            continue
        figure = cell.metadata.get("mystnb", {}).get("figure")
        folded = {"hide-input", "hide-cell", "remove-input"} & set(cell.metadata.get("tags", []))
        cell.metadata = {"jupyter": {"source_hidden": True}} if folded else {}
        _tidy_outputs(cell, plain)
        # Running a cell replaces its output, so its equations' anchors go in the text above it.
        if anchors := "".join(map(anchor, _number_equations(cell, plain))):
            above = next(each for each in reversed(result) if each.cell_type == "markdown")
            above.source += f"\n{anchors}" if above.source[-1] in ".:," else f"\n\n{anchors}"
        result += [cell] if folded else _display_folded(cell)
        if figure:
            caption = plain.inline(figure["caption"].strip())
            result.append(new_markdown_cell(f"**{plain.name_of(figure['name'])}.** {caption}"))
    return result


def _display_folded(cell: Any) -> list[Any]:
    """Give the code that only displays and checks a folded cell of its own."""
    mathematics, display = split_cell(cell.source)
    if not display:
        return [cell]
    cell.source, cell.metadata = display, {"jupyter": {"source_hidden": True}}
    return [new_code_cell(mathematics), cell] if mathematics else [cell]


def _tidy_outputs(cell: Any, plain: PlainMarkdown) -> None:
    # myst-nb has added all printed text to the first stream, and left the others in place.
    repeats = [output for output in cell.outputs if output.output_type == "stream"][1:]
    cell.outputs = [out for out in cell.outputs if not any(out is r for r in repeats)]
    for output in cell.outputs:
        data = output.get("data", {})
        if "image/svg+xml" in data:  # A slider works once the cell has been run.
            data.pop("text/html", None)
        if "text/markdown" in data:
            text = plain.block(ANSWER_COMMENT.sub("", data["text/markdown"]))
            data["text/markdown"] = data["text/plain"] = text


def _number_equations(cell: Any, plain: PlainMarkdown) -> list[str]:
    """Put numbers in place of labels, in the code too, so that they outlast a new run."""
    labels = []
    for data in (output.get("data", {}) for output in cell.outputs):
        if "text/latex" not in data:
            continue
        data["text/latex"], label = plain.derived_equation(data["text/latex"])
        if label:
            argument = f'label="{label}"'
            if argument not in cell.source:
                raise SphinxError(f"{plain.page}: write {argument} in the cell that shows it")
            cell.source = cell.source.replace(argument, f'label="{plain.place_of(label)[1]}"')
            labels.append(label)
    return labels


def _solutions_last(cells: list[Any], short_answers: str) -> list[Any]:
    """A notebook has no dropdowns: put all the questions first, then answers, then solutions."""
    text: list[Any] = []
    solutions: list[Any] = []
    current, after_questions = text, 0
    for cell in cells:
        if cell.cell_type != "markdown":
            current.append(cell)
            continue
        for piece in re.split(f"([{SOLUTION_START}{SOLUTION_END}])", cell.source):
            if piece == SOLUTION_START:
                current, after_questions = solutions, len(text)
            elif piece == SOLUTION_END:
                current = text
            elif piece.strip():
                current.append(new_markdown_cell(piece.strip()))
    if solutions:
        headings = [f"### Short answers\n\n{short_answers}"] if short_answers else []
        headings.append("### Solutions")
        text[after_questions:after_questions] = [*map(new_markdown_cell, headings), *solutions]
    return text


def _short_answers(doctree: nodes.document, plain: PlainMarkdown) -> str:
    return "\n".join(
        f"- **{plain.name_of(exercise['label'])}.** "
        + " ".join(f"{answer['name']}: {answer['text']}." for answer in exercise["answers"])
        for exercise in doctree.findall(is_exercise_node)
        if exercise["answers"]
    )


def _offer_notebook(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    executed = Path(app.env.mystnb_config.output_folder, f"{page}.ipynb")  # type: ignore[attr-defined]
    if doctree is None or "kernelspec" not in app.env.metadata[page] or _is_appendix(page):
        return
    values = defaultdict(list)
    for expression, value in doctree.get("quoted_values", []):
        values[expression].append(value)
    plain = PlainMarkdown(page, values, partial(name_of, app.env), partial(place_of, app.env))
    source = nbformat.read(executed, as_version=4)
    cells = _solutions_last(_plain_cells(source.cells, plain), _short_answers(doctree, plain))
    for index, cell in enumerate(cells):
        cell["id"] = f"cell-{index}"
    metadata = {key: source.metadata[key] for key in ("kernelspec", "language_info")}
    target = Path(app.outdir, "_sources", f"{page}.ipynb")
    target.parent.mkdir(parents=True, exist_ok=True)
    notebook = nbformat.v4.new_notebook(cells=cells, metadata=metadata)
    add_install_cell(app, notebook)
    nbformat.write(notebook, target)
    context["ipynb_source"] = f"{page}.ipynb"


def _is_appendix(page: str) -> bool:
    return page.startswith("book/appendix/")


def setup(app: Sphinx) -> None:
    # Before the theme, which builds its download menu at priority 501.
    app.connect("html-page-context", _offer_notebook, priority=400)
