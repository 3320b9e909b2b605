"""`make book`, on a copy of the project that is cut down to one real chapter."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CHAPTER = "book/events/return_periods"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    for name in ("rel_core", "book"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("_config.yml", "Makefile", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    # Empty pages stand in for those that the chapter links to.
    text = (folder / f"{CHAPTER}.md").read_text("utf-8")
    labels = sorted(set(re.findall(r"(?:ch|app|bib)-[a-z0-9-]+(?=>?`)", text)))
    for label in ["index", *labels]:
        (folder / f"book/{label}.md").write_text(f"({label})=\n# {label}\n")
    borrowed = set(re.findall(r"\{eq\}`(basics-[\w-]+)`", text))
    with (folder / "book/index.md").open("a") as start:
        start.writelines(f"\n$$\n% definition\nx\n$$ ({label})\n" for label in borrowed)
    toc = "format: jb-book\nroot: book/index\noptions: {numbered: 1}\nchapters:\n"
    toc += "".join(f"- file: {page}\n" for page in [CHAPTER, *(f"book/{x}" for x in labels)])
    (folder / "_toc.yml").write_text(toc)
    first = make_book(folder)
    assert first.returncode == 0, first.stdout[-3000:]
    assert "WARNING" not in first.stdout
    return folder


def make_book(folder):
    command = ["make", "book", f"BIN={Path(sys.executable).parent}", "BOOK_TOOLS=_toc.yml"]
    return subprocess.run(
        [*command, "--old-file=_toc.yml"],
        cwd=folder,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


def test_an_unchanged_book_is_not_run_again(project):
    again = make_book(project)
    assert again.returncode == 0
    assert "Executed notebook" not in again.stdout


def test_an_error_of_a_thousandth_fails_an_incremental_build_every_time(project, tmp_path):
    source = project / "rel_core/return_periods.py"
    right = source.read_text("utf-8")
    wrong = right.replace("xlog1py(years, -1 /", "xlog1py(years, -1.001 /")
    assert wrong != right
    original = shutil.copy2(source, tmp_path)
    source.write_text(wrong, "utf-8")
    shutil.copystat(original, source)  # The content decides, and not the date.
    try:
        for _ in range(2):
            broken = make_book(project)
            assert broken.returncode != 0
            assert re.search(
                r"Disagreement.*: The chance of exceedance against `rel_core`", broken.stdout
            )
    finally:
        source.write_text(right, "utf-8")


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("= 0.2339", "= 0.2349", "0.2349 in this example"),
        ("% definition\n", "", "is typed, so its first line must be % and a kind"),
    ],
)
def test_a_slip_in_the_prose_fails_the_build(project, right, wrong, complaint):
    page = project / f"{CHAPTER}.md"
    text = page.read_text("utf-8")
    page.write_text(text.replace(right, wrong, 1), "utf-8")
    broken = make_book(project)
    page.write_text(text, "utf-8")
    assert broken.returncode != 0
    assert complaint in broken.stdout


def test_a_check_runs_even_if_it_is_removed_from_the_end_of_its_page(project):
    cell = '```{code-cell} ipython3\n:tags: [remove-cell]\nassert False, "it ran"\n```\n'
    header = (project / f"{CHAPTER}.md").read_text("utf-8").partition("\n\n")[0]
    (project / "_toc.yml").write_text("format: jb-book\nroot: book/index\n")
    (project / "book/index.md").write_text(f"{header}\n\n# Start\n\n{cell}")
    broken = make_book(project)
    assert broken.returncode != 0
    assert re.search("AssertionError.*: it ran", broken.stdout)


def test_a_broken_reference_fails_the_second_build_too(project):
    (project / "_toc.yml").write_text("format: jb-book\nroot: book/index\n")
    (project / "book/index.md").write_text("# Start\n\n{ref}`nowhere`\n")
    for _ in range(2):
        broken = make_book(project)
        assert broken.returncode != 0
        assert "undefined label: 'nowhere'" in broken.stdout
