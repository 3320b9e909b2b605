"""Translate the part of MyST that chapters use into the Markdown that JupyterLab shows."""

import re
from collections.abc import Callable

from sphinx.errors import SphinxError

from .equations import KIND_COMMENT, LABEL_COMMENT, PAPER_TAG

#: Stand-ins that tell where a solution begins and ends, so that it can be moved.
SOLUTION_START, SOLUTION_END = "\x02", "\x03"

_DIRECTIVE = re.compile(
    r"^(?P<fence>`{3,}|:{3,})\{(?P<name>[\w-]+)\} *(?P<argument>[^\n]*)\n"
    r"(?P<options>(?::[\w-]+:[^\n]*\n)*)(?P<body>.*?)^(?P=fence) *$",
    re.MULTILINE | re.DOTALL,
)
_ROLE = re.compile(r"\{(?P<name>[a-z:]+)\}`(?P<content>[^`]+)`")
_UNSEEN = re.compile(r"^\([\w-]+\)=\n|^ *% given:.*\n?", re.MULTILINE)
_EQUATION = re.compile(
    r"(?P<indent>^ *)\$\$(?P<latex>.*?)\$\$(?: *\((?P<label>[\w-]+)\))?", re.MULTILINE | re.DOTALL
)
_LINK_INSIDE_THE_BOOK = re.compile(r"(?<![\w\]])\[([^\[\]]+)\]\((?:#[\w-]+|[\w./-]+\.md[#\w-]*)\)")
_ADMONITIONS = {"admonition", "note", "tip", "hint", "warning", "important", "seealso"}


def anchor(label: str) -> str:
    return f'<a id="equation-{label}"></a>'


class PlainMarkdown:
    """Translates one page.

    `values` lists, in order, what each {eval} expression gave. `name_of` names a label, and
    `place_of` gives an equation's page and number.
    """

    def __init__(
        self,
        page: str,
        values: dict[str, list[str]],
        name_of: Callable[..., str],
        place_of: Callable[[str], tuple[str, str]],
    ) -> None:
        self.page, self.values, self.name_of, self.place_of = page, values, name_of, place_of

    def block(self, text: str) -> str:
        text = _EQUATION.sub(self._typed_equation, _UNSEEN.sub("", text))
        return self._directives(self.inline(text)).strip()

    def inline(self, text: str) -> str:
        return _ROLE.sub(self._role, _LINK_INSIDE_THE_BOOK.sub(r"\1", text))

    def derived_equation(self, latex: str) -> tuple[str, str | None]:
        """Return the output of `show` with its number, and its label."""
        comment = LABEL_COMMENT.search(latex)
        if not comment:
            return latex, None
        body = LABEL_COMMENT.sub("", latex).strip("$")
        return f"$${self._numbered(body, comment[1])}$$", comment[1]

    def _numbered(self, latex: str, label: str) -> str:
        # The package can be imported only once the build has put this checkout on the path.
        from rel_core.notebook._equation import equation_tag

        paper, kind = PAPER_TAG.search(latex), KIND_COMMENT.match(latex)
        tag = equation_tag(self.place_of(label)[1], paper and paper[1], kind and kind[1])
        return PAPER_TAG.sub("", KIND_COMMENT.sub("", latex)).strip() + tag

    def _typed_equation(self, match: re.Match[str]) -> str:
        label, indent = match["label"], match["indent"]
        if not label:
            return match[0]
        lines = [anchor(label), "", "$$", self._numbered(match["latex"], label), "$$"]
        return "\n".join((indent + line).rstrip() for line in lines)

    def _directives(self, text: str) -> str:
        return _DIRECTIVE.sub(self._directive, text)

    def _directive(self, match: re.Match[str]) -> str:
        name, argument = match["name"], match["argument"].strip()
        options = dict(re.findall(r":([\w-]+): *(.*)", match["options"]))
        body = self._directives(match["body"]).strip()
        if name == "hint":
            return f"<details><summary>Hint</summary>\n\n{body}\n\n</details>"
        if name in _ADMONITIONS:
            title = f"**{argument or name.capitalize()}**\n\n{body}"
            # JupyterLab would take the > that marks a quotation for part of an equation.
            if "$$" in body:
                return f"---\n\n{title}\n\n---"
            return "\n".join(f"> {line}".rstrip() for line in title.splitlines())
        if name == "exercise":
            title = self.name_of(options["label"]) + (f": {argument}" if argument else "")
            return f"### {title} · {options['class']}\n\n{body}"
        if name == "solution-start":
            return f"{SOLUTION_START}#### Solution to {self.name_of(argument)}\n\n{body}"
        if name == "solution-end":
            return SOLUTION_END
        raise SphinxError(f"{self.page}: a downloaded notebook cannot show the directive {name}")

    def _role(self, match: re.Match[str]) -> str:
        name, content = match["name"], match["content"].replace("\n", " ")
        if name == "eval":
            return self.values[content].pop(0)
        if name == "eq":
            page, number = self.place_of(content)
            # Another page's notebook is found if it was saved in the same folder.
            file = "" if page == self.page else f"{page.rpartition('/')[2]}.ipynb"
            return f"[({number})]({file}#equation-{content})"
        if name not in ("ref", "numref"):
            raise SphinxError(f"{self.page}: a downloaded notebook cannot show the role {name}")
        titled = re.fullmatch(r"(.+?) *<[\w-]+>", content)
        return titled[1] if titled else self.name_of(content, numbered=name == "numref")
