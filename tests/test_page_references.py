"""A module's docstring names pages and equation labels, which must exist and belong together."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = "distributions return_periods extremes load_combination crossings series column gaussian"


@pytest.mark.parametrize("module", MODULES.split())
def test_a_module_names_equations_of_the_pages_that_it_names(module):
    named = 0
    for path in [*ROOT.glob(f"rel_core/{module}.py"), *ROOT.glob(f"rel_core/{module}/*.py")]:
        docstring = ast.get_docstring(ast.parse(path.read_text("utf-8")))
        pages = re.findall(r"book/\w+/\w+\.md", docstring)
        text = "".join((ROOT / page).read_text("utf-8") for page in pages)
        for label in re.findall(r"\(([a-z]+(?:-[a-z]+)+)\)", docstring):
            assert f'label="{label}"' in text or f"$$ ({label})" in text, (path.name, label)
            named += 1
    assert named
