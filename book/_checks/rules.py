"""All that the build asks of a teaching page's source before it runs it."""

from .equations import equation_faults
from .numbers import number_faults
from .page import Page


def faults_in(text: str, name: str) -> list[str]:
    page = Page(text)
    if not page.cells or not is_teaching(name):
        return []
    faults = sorted([*equation_faults(page), *number_faults(page)])
    return [f"{name}.md:{line}: {fault}" for line, fault in faults]


def is_teaching(name: str) -> bool:
    return name != "book/index" and not name.startswith(("book/appendix/", "book/assignments/"))
