"""rel_core as a user installs it."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAPERS = {"return_periods", "series", "column", "load_combination", "limit_state"}


def files_in(package):
    files = (file for file in package.rglob("*") if "__pycache__" not in file.parts)
    return {file.relative_to(package) for file in files}


def imports_of(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_the_numerics_need_only_their_dependencies_and_no_paper_needs_another():
    for file in (ROOT / "rel_core").rglob("*.py"):
        module = file.relative_to(ROOT / "rel_core").parts[0].removesuffix(".py")
        if module == "notebook":
            continue
        needed = ["numpy", "scipy", "tqdm"]
        needed += ["pandas", "charset_normalizer"] if module == "records" else []
        for top, *inner in imports_of(file):
            assert top in {*needed, "rel_core", *sys.stdlib_module_names}, file
            if top == "rel_core":
                assert inner[0] not in (PAPERS | {"notebook"}) - {module}, file


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_an_install_from_a_git_url_is_complete_and_works_elsewhere(tmp_path):
    clone, target = tmp_path / "clone", tmp_path / "target"
    shutil.copytree(ROOT / "rel_core", clone / "rel_core")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, clone)
    git = ["git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test", "--no-gpg-sign"]):
        subprocess.run([*git, *step], check=True)
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target]
    subprocess.run([*install, f"git+{clone.as_uri()}"], check=True)

    assert files_in(target / "rel_core") == files_in(ROOT / "rel_core")
    script = "import rel_core; r = rel_core.return_periods\n"
    script += "print(r.__file__, r.exceedance_probability(2, 2))"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=target, text=True)
    assert printed.split() == [str(target.resolve() / "rel_core/return_periods.py"), "0.75"]
