"""What the book promises to hold. The build itself checks that each reference resolves."""

import re
from collections import Counter
from pathlib import Path

import pytest
import yaml

from book._checks.equations import equations_in
from book._checks.page import Page

ROOT = Path(__file__).parents[2]
FIGURES = {
    "radial_division": 4,
    "return_period": 3,
    "load_combination": 6,
    "truss": 12,
    "column": 12,
}
#: The chapter of each paper, and the numbers that the paper gives its equations.
PAPERS = {
    "radial_division": ("book/instant/radial_division", range(1, 6)),
    "return_period": ("book/events/return_periods", range(1, 10)),
    "load_combination": ("book/events/load_combination", [1]),
    "truss": ("book/processes/truss", [*range(1, 35), "A.1", "A.2"]),
    "column": ("book/processes/column", range(1, 45)),
}
CHAPTERS = {
    chapter["file"]: [chapter["file"], *(page["file"] for page in chapter.get("sections", []))]
    for part in yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))["parts"][:-1]
    for chapter in part["chapters"]
    if "{code-cell}" in (ROOT / f"{chapter['file']}.md").read_text("utf-8")
}
TEXT = {
    page: (ROOT / f"{page}.md").read_text("utf-8") for pages in CHAPTERS.values() for page in pages
}
CELL = re.compile(r"^```\{code-cell\} ipython3\n(.*?)^```$", re.MULTILINE | re.DOTALL)
EXERCISE = re.compile(
    r":label: (ex-\S+)\n:class: (\w+)\n(.*?)\{solution-start\} \1\n:class: dropdown\n```"
    r"(.*?)```\{solution-end\}",
    re.DOTALL,
)


@pytest.mark.parametrize(("paper", "count"), FIGURES.items())
def test_every_figure_of_a_paper_is_accounted_for(paper, count):
    listing = (ROOT / f"book/appendix/_ledger/{paper}.md").read_text("utf-8")
    listed = re.findall(r"^\| (\d+) \| \{numref\}`fig-", listing, re.MULTILINE)
    assert listed == [str(number) for number in range(1, count + 1)]


@pytest.mark.parametrize("paper", PAPERS)
def test_the_concordance_places_every_equation_of_a_paper(paper):
    chapter, numbers = PAPERS[paper]
    listing = (ROOT / f"book/appendix/_ledger/{paper}.md").read_text("utf-8")
    concordance = listing.partition("### Concordance")[2].partition("###")[0]
    rows = re.findall(r"^\| \(([A\d.]+)\) \| .+ \| (.+) \|$", concordance, re.MULTILINE)
    assert [number for number, _ in rows] == [str(number) for number in numbers]
    for number, place in rows:
        assert "{eq}`" in place or re.match(r"Not needed\W+\w+ \w+", place), number
    for page in CHAPTERS[chapter]:
        for equation in equations_in(Page(TEXT[page])):
            for number in filter(None, equation.paper_number.split(", ")):
                assert f"`{equation.label}`" in dict(rows)[number], number


def test_most_equations_are_checked():
    kinds = Counter(each.kind for text in TEXT.values() for each in equations_in(Page(text)))
    assert kinds["checked"] >= 0.7 * kinds.total()


def exercises_in(page):
    """Return the label, the kind, the statement and the solution of each exercise."""
    found = EXERCISE.findall(TEXT[page])
    assert len(found) == TEXT[page].count("{exercise}")
    return found


@pytest.mark.parametrize("page", TEXT)
def test_a_page_has_two_exercises_whose_solutions_reason_first_and_are_executed(page):
    assert len(exercises_in(page)) >= 2
    for label, kind, _, solution in exercises_in(page):
        assert not solution.strip().startswith("```"), label
        assert "{code-cell}" in solution, label
        if kind == "pencil":
            assert "$" in CELL.sub("", solution), label
            assert all("hide-" in cell for cell in CELL.findall(solution)), label


def test_the_book_has_enough_exercises_of_each_kind():
    exercises = [exercise for page in TEXT for exercise in exercises_in(page)]
    kinds = Counter(kind for _, kind, _, _ in exercises)
    assert len(exercises) >= 130
    assert set(kinds) == {"pencil", "computer", "design"}
    assert kinds["pencil"] >= len(exercises) / 3
    assert sum("{hint}" in statement for _, _, statement, _ in exercises) > len(exercises) / 2
    assert sum("answer(" in solution for *_, solution in exercises) >= 60


def test_released_exercises_are_still_at_their_addresses():
    released = (ROOT / "tests/data/released_exercises.txt").read_text("utf-8").split()
    today = {f"{page}.html#{label}" for page in TEXT for label, *_ in exercises_in(page)}
    assert set(released) - today == set()


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_works_an_example_and_ends_with_further_reading(chapter):
    pages = [TEXT[page] for page in CHAPTERS[chapter]]
    assert any(":class: by-hand" in page for page in pages)
    headings = re.findall(r"^## (.*)", pages[-1], re.MULTILINE)
    before_notes = [title for title in headings if not title.startswith("Notes on the ")]
    assert before_notes[-1] == "Further reading"
    assert "<bib-" in pages[-1].partition("## Further reading")[2]


@pytest.mark.parametrize("page", TEXT)
def test_prose_stands_without_the_code(page):
    prose = re.sub(r":class: code-note.*?\n:::", "", CELL.sub("", TEXT[page]), flags=re.DOTALL)
    assert not re.search(r"sympy|lambdif|cell (above|below)", prose)


def test_every_work_in_the_bibliography_is_cited():
    listed = re.findall(
        r"^\((bib-.*)\)=", (ROOT / "book/appendix/bibliography.md").read_text("utf-8"), re.M
    )
    assert [label for label in listed if f"<{label}>" not in "".join(TEXT.values())] == []
