"""Every number in a page's prose is either checked by `by_hand`, or is known to be an input."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from .page import Cell, Page, blank_out

_GIVEN = re.compile(r"^ *% given:(.*)$", re.MULTILINE)
_NOT_A_QUANTITY = re.compile(
    r"""\A---\n[\s\S]*?\n---\n | ^```(?:python|text|sh|bash)\n[\s\S]*?^```$
    | (?<!`)`(?!`)[^`]+` | \]\([^)]*\) | ^\([\w-]+\)=$ | ^:\w+:.* | \$\$\ \([\w-]+\)
    | \{(?:solution-start|exercise)\}.* | ^\ *\d+\.\  | ^\ *%.*
    | \\tag\{.*?\} | _\{(?:[^{}]|\{[^{}]*\})*\} | _\d | \\[td]?frac\d\d? | \\sqrt\d | \\\\\[.*?\]
    | (?<![^\s(])\((?:A\.)?\d+[a-z]?\)
    | \b(?:Tables?|Figures?|Chapters?|Sections?|Examples?|Annex|Part|EN|ISO|ASCE|[Cc]lause)
      \s[A-Z]?\d[\d.:-]*""",
    re.MULTILINE | re.VERBOSE,
)
_NUMBER = re.compile(
    r"""(?<![\d.])(?<![A-Z])(?:
    (?:(?P<factor>\d+(?:\.\d+)?)\s*(?:\\times|×)\s*)?10(?:\^\{?(?P<power>-?\d+)\}?|(?P<raised>[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+))
    | (?P<plain>[1-9]\d{0,2}(?:(?:,|\{,\}|\\,)\d{3})+(?!\d)(?:\.\d+)? | \d+(?:\.\d+)?)
    )(?P<percent>\\?%)?""",
    re.VERBOSE,
)
_WORKED = re.compile(
    r"^(?P<fence>:{3,}|`{3,})\{admonition\}[^\n]*\n:class: by-hand\n.*?^(?P=fence)$"
    r"|^```\{solution-start\} (?P<exercise>\S+).*?\{solution-end\}",
    re.MULTILINE | re.DOTALL,
)
_ON_THE_LINE = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_YEAR = re.compile(r"(1[7-9]|20)\d\d")


@dataclass(frozen=True)
class Number:
    text: str
    place: int
    value: Decimal
    before: str

    @property
    def meanings(self) -> set[Decimal]:
        return {self.value, self.value / 100} if self.text.endswith("%") else {self.value}

    def spells(self, printed: Decimal) -> bool:
        if abs(printed) not in self.meanings:
            return False
        if printed < 0:
            return self.before.endswith(("-", "−"))
        return not re.search(r"([=|]|\\approx) ?[-−]$", self.before)


def numbers_in(prose: str) -> list[Number]:
    prose, numbers = blank_out(_NOT_A_QUANTITY, prose), []
    for found in _NUMBER.finditer(prose):
        if found["plain"]:
            value = Decimal(re.sub(r"[^\d.]", "", found["plain"]))
        else:
            power = (found["power"] or found["raised"]).translate(_ON_THE_LINE)
            value = Decimal(f"{found['factor'] or 1}e{power}")
        before = prose[max(found.start() - 12, 0) : found.start()].rstrip()
        numbers.append(Number(found[0], found.start(), value, before))
    return numbers


def number_faults(page: Page) -> Iterator[tuple[int, str]]:
    numbers = numbers_in(page.prose)
    yield from _misplaced_checks(page, numbers)
    checked = {abs(value) for cell in page.cells for value, _ in _checks(cell)}
    passages = list(_WORKED.finditer(page.prose))

    for passage in passages:
        within = [number for number in numbers if passage.start() <= number.place < passage.end()]
        given = _given(passage[0])
        yield from _unused(given, within, page.line(passage.start()))
        if passage["exercise"]:
            statement = page.prose.rindex(f":label: {passage['exercise']}\n", 0, passage.start())
            stated = (each for each in numbers if statement <= each.place < passage.start())
            given |= {value for each in stated for value in each.meanings}
        yield from _unknown(page, within, checked | given, "this example or solution")

    text = blank_out(_WORKED, page.prose)
    elsewhere = numbers_in(text)
    yield from _unused(_given(text), elsewhere, 1)
    inputs = {value for cell in page.cells if not cell.is_figure for value in _literals(cell)}
    quantities = [number for number in elsewhere if not _YEAR.fullmatch(number.text)]
    yield from _unknown(page, quantities, checked | inputs | _given(text), "the text")


def _checks(cell: Cell) -> Iterator[tuple[Decimal, ast.expr]]:
    """Yield each number that `by_hand` is given as printed, and the code that computes it."""
    for call in cell.calls("by_hand"):
        for key, computed in zip(call.args[0].keys, call.args[0].values, strict=True):  # type: ignore[attr-defined]
            yield Decimal(key.value), computed


def _misplaced_checks(page: Page, numbers: list[Number]) -> Iterator[tuple[int, str]]:
    """A check's numbers must stand after the check before it, and before the one after it."""
    cells = [cell for cell in page.cells if any(cell.calls("by_hand"))]
    edges = [0, *(cell.start for cell in cells), len(page.text)]
    for cell, start, end in zip(cells, edges, edges[2:], strict=False):
        near = [number for number in numbers if start <= number.place < end]
        for printed, computed in _checks(cell):
            if not any(number.spells(printed) for number in near):
                yield computed.lineno, f"by_hand checks {printed}, which the text here does not say"
            if isinstance(getattr(computed, "operand", computed), ast.Constant):
                yield computed.lineno, f"by_hand checks {printed} against a typed number"


def _given(text: str) -> set[Decimal]:
    return {abs(Decimal(word)) for line in _GIVEN.findall(text) for word in line.split()}


def _literals(cell: Cell) -> Iterator[Decimal]:
    for node in ast.walk(cell.tree):
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            yield Decimal(repr(node.value))


def _unused(given: set[Decimal], numbers: list[Number], line: int) -> Iterator[tuple[int, str]]:
    for value in sorted(given.difference(*(number.meanings for number in numbers))):
        yield line, f"{value} is listed as given, but the text does not say it"


def _unknown(
    page: Page, numbers: list[Number], known: set[Decimal], where: str
) -> Iterator[tuple[int, str]]:
    # A lone digit is nearly always part of a formula, or a count.
    unknown = [each for each in numbers if len(each.text) > 1 and not each.meanings & known]
    for line in sorted({page.line(number.place) for number in unknown}):
        listed = ", ".join(number.text for number in unknown if page.line(number.place) == line)
        yield line, f"{listed} in {where}: check with by_hand, or list after '% given:'"
