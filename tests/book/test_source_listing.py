"""Each method's source names its page and equations, and its page links back to it."""

import re
from pathlib import Path

import pytest

from book._checks.equations import equations_in
from book._checks.page import Page

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "rel_core/limit_state"
LISTED = re.findall(
    r"limit_state/(\S+\.py)\n:language", (ROOT / "book/appendix/source.md").read_text("utf-8")
)
LABEL = re.compile(r"\b(?:form|sampling|radial|costly|systems|basics)-[a-z-]*[a-z]\b")


def labels_on(page):
    return {each.label for each in equations_in(Page(page.read_text("utf-8")))}


def test_all_eight_methods_are_listed():
    assert len(set(LISTED)) == 8


@pytest.mark.parametrize("file", LISTED)
def test_a_method_and_its_page_point_to_each_other(file):
    source, name = (PACKAGE / file).read_text("utf-8"), Path(file).stem
    assert re.search(r"^def (\w+)", source, re.MULTILINE)[1] == name
    pages = [ROOT / page for page in re.findall(r"book/\w+/\w+\.md", source)]
    assert set(LABEL.findall(source)) & set().union(*map(labels_on, pages))
    assert f"<source-{name.replace('_', '-')}>" in pages[0].read_text("utf-8")


def test_every_equation_that_the_source_names_is_in_the_book():
    pages = [page for page in ROOT.glob("book/*/*.md") if "{code-cell}" in page.read_text("utf-8")]
    labels = set().union(*map(labels_on, pages))
    for file in PACKAGE.rglob("*.py"):
        assert set(LABEL.findall(file.read_text("utf-8"))) <= labels, file
