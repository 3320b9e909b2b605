"""Equation numbers and short answers, in the site and in the downloads."""

import itertools
import re

import nbformat
import pytest
from browser import HTML, PAGES, ROOT, parsed

from book._checks.equations import equations_in
from book._checks.page import Page


def numbers_on(page):
    return [link.text for link in parsed(HTML / f"{page}.html").select(".equation-number > a")]


TEACHING = [page for page in PAGES if numbers_on(page)]


def test_equations_run_in_order_through_each_chapter():
    numbers = [number.strip("()").split(".") for page in TEACHING for number in numbers_on(page)]
    chapters = [
        (key, [n for _, n in run]) for key, run in itertools.groupby(numbers, lambda n: n[0])
    ]
    assert [key for key, _ in chapters] == [str(n + 1) for n in range(len(chapters))]
    for _, run in chapters:
        assert run == [str(n + 1) for n in range(len(run))]


@pytest.mark.parametrize("page", TEACHING)
def test_the_main_text_numbers_every_equation(page):
    article = parsed(HTML / f"{page}.html")
    outside = "article div.math:not(.equation *, .admonition *)"
    assert [equation.text for equation in article.select(outside)] == []


@pytest.mark.parametrize("page", TEACHING)
def test_each_equation_has_the_kind_that_is_mutated_and_a_tick_if_checked(page):
    source = equations_in(Page((ROOT / f"{page}.md").read_text("utf-8")))
    shown = parsed(HTML / f"{page}.html").select("div.equation")
    assert [row["data-kind"] for row in shown] == [equation.kind for equation in source]
    for row in shown:
        assert bool(row.select(".checked-mark")) == (row["data-kind"] == "checked")


@pytest.mark.parametrize("page", TEACHING)
def test_no_typesetting_is_in_view_on_the_site_or_in_the_download(page):
    site = [code.text for code in parsed(HTML / f"{page}.html").select(".cell > .cell_input")]
    cells = nbformat.read(HTML / "_sources" / f"{page}.ipynb", as_version=4).cells
    unfolded = [c.source for c in cells if c.cell_type == "code" and "jupyter" not in c.metadata]
    assert site
    assert unfolded
    assert [code for code in site + unfolded if re.search(r"(?<!\.)\b(show|written)\(", code)] == []


@pytest.mark.parametrize("page", TEACHING)
def test_a_reference_names_the_equation_that_it_leads_to(page):
    source = HTML / f"{page}.html"
    links = parsed(source).select("a.reference[href*='#equation-']")
    assert links
    for link in links:
        address, anchor = link["href"].split("#")
        target = parsed((source.parent / address).resolve() if address else source).find(id=anchor)
        assert target.select_one(".equation-number > a").text == link.text


@pytest.mark.parametrize("page", TEACHING)
def test_the_download_has_the_same_numbers_and_its_answers_apart(page):
    pieces = []
    for cell in nbformat.read(HTML / "_sources" / f"{page}.ipynb", as_version=4).cells:
        pieces.append(cell.source if cell.cell_type == "markdown" else "")
        pieces += [out.get("data", {}).get("text/latex", "") for out in cell.get("outputs", [])]
    text = "\n".join(pieces)
    tags = re.findall(r"\\tag(?:\{|\*\{(?:paper .*? · )?\()(\d+\.\d+)", text)
    assert sorted(f"({tag})" for tag in tags) == sorted(numbers_on(page))
    assert set(re.findall(r"\]\(#([\w-]+)\)", text)) <= set(re.findall(r'<a id="([\w-]+)"', text))

    questions, answers, solutions = re.split(r"### (?:Short answers|Solutions)\n", text)
    assert "Solution to" not in questions + answers
    assert "### Exercise" not in answers + solutions
    boxed = parsed(HTML / f"{page}.html").select("div.exercise:has(.answer-box)")
    assert answers.count("**Exercise") == len(boxed)
