"""The steps of publishing, on a site of a few files."""

import ast
from pathlib import Path

import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager

from book._publish.buttons import add_buttons
from book._publish.install_cell import put_install_cell
from book._publish.lite import adapt, build_edition
from book._publish.lowest import lowest_versions
from book._publish.notebooks import find_notebooks, gather


def write(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


@pytest.fixture
def site(tmp_path):
    write(tmp_path / "site/_sources/book/processes/truss.ipynb", "chapter")
    write(tmp_path / "site/_sources/book/processes/truss.md")
    write(tmp_path / "site/_downloads/0a1b/truss.ipynb", "handout")
    return tmp_path / "site"


def test_a_chapter_and_a_handout_may_share_a_name(site, tmp_path):
    copies = gather(site, tmp_path / "out")
    assert {copy.relative_to(tmp_path / "out"): copy.read_text("utf-8") for copy in copies} == {
        Path("truss.ipynb"): "chapter",
        Path("assignments/truss.ipynb"): "handout",
    }


def test_two_chapters_may_not(site):
    write(site / "_sources/book/events/truss.ipynb")
    with pytest.raises(ValueError, match="both be published as truss"):
        find_notebooks(site)


def test_an_unbuilt_site_is_named(tmp_path):
    with pytest.raises(ValueError, match="run make book"):
        find_notebooks(tmp_path)


def test_a_failed_build_keeps_the_earlier_edition(site):
    earlier = write(site / "lite/index.html")
    with pytest.raises(ValueError, match="must hold the wheel rel_core-"):
        build_edition(site, site / "lite")
    assert earlier.exists()


@pytest.mark.parametrize(("page", "up"), [("index.html", ""), ("book/a/b.html", "../../")])
def test_a_button_has_a_relative_address_and_is_added_once(site, page, up):
    write(site / "lite/files/assignments/truss.ipynb")
    write(site / page, "β <!--lite assignments/truss.ipynb-->")
    for _ in range(2):
        add_buttons(site, site / "lite")
    address = f"{up}lite/notebooks/index.html?path=assignments/truss.ipynb"
    button = f'β <a class="run-button" href="{address}">Run in your browser</a>'
    assert (site / page).read_text("utf-8") == button


def test_no_button_leads_to_a_missing_notebook(site):
    write(site / "index.html", "<!--lite gone.ipynb-->")
    with pytest.raises(ValueError, match=r"gone\.ipynb"):
        add_buttons(site, site / "lite")


def test_a_notebook_saved_from_the_browser_runs_elsewhere(tmp_path):
    notebook = nbformat.v4.new_notebook()
    put_install_cell(notebook, "rel_core-1-py3-none-any.whl", "")
    adapt(path := write(tmp_path / "a.ipynb", nbformat.writes(notebook)))
    (cell,) = nbformat.read(path, as_version=4).cells
    assert cell.source.endswith(notebook.cells[0].source)
    python = TransformerManager().transform_cell(cell.source)
    with pytest.raises(StopIteration):  # It ends without waiting for anything.
        eval(compile(python, "cell", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), {}).send(None)


def test_a_notebook_without_the_first_cell_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no cell with the id 'install'"):
        adapt(write(tmp_path / "a.ipynb", nbformat.writes(nbformat.v4.new_notebook())))


def test_lowest_versions_are_the_stated_bounds(tmp_path):
    text = """[project]
        dependencies = ["numpy>=2.0", %s]
        optional-dependencies = {notebook = ["sympy>=1.14,<2"], test = ["pytest"]}"""
    path = tmp_path / "pyproject.toml"
    assert lowest_versions(write(path, text % "")) == ["numpy==2.0", "sympy==1.14,<2"]
    with pytest.raises(ValueError, match="pandas"):
        lowest_versions(write(path, text % '"pandas"'))
