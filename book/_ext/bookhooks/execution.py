"""Run every page against this checkout's rel_core, and again whenever that changes."""

import ast
import contextlib
import gc
import hashlib
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import nbformat
import sphinx.builders
from docutils import nodes
from jupyter_client.manager import KernelManager
from myst_nb.core.execute import inline
from myst_nb.core.variables import RetrievalError
from myst_nb.ext.eval import EvalRoleAny, retrieve_eval_data
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.transforms.post_transforms import ReferencesResolver

from .kernels import forked_kernels

# What is open only while pages are read.
_READING = contextlib.ExitStack()


class QuotedValue(EvalRoleAny):
    """The {eval} role, made strict. myst-nb only warns, which a second build forgets."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        where = f"{self.source}, line {self.line}: {{eval}}`{self.text}`"
        try:
            (output,) = retrieve_eval_data(self.document, self.text)
            value = ast.literal_eval(output.data["text/plain"])
        except (RetrievalError, ValueError, SyntaxError, KeyError) as error:
            raise SphinxError(f"{where} failed: {error}") from None
        if not isinstance(value, str | int):
            raise SphinxError(f"{where} must give a string or an int: format it with num()")
        # The downloadable notebook quotes the same values.
        self.document.setdefault("quoted_values", []).append((self.text, str(value)))
        return [nodes.Text(str(value))], []


class PageFailed(SphinxError):
    """myst-nb's error names only the page, and its cause is lost on the way between processes."""

    def __str__(self) -> str:
        return f"{super().__str__()}\n{self.__cause__}"


def _fingerprint(folders: list[Path]) -> str:
    digest = hashlib.sha256()
    for folder in folders:
        for file in sorted(folder.rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                digest.update(file.relative_to(folder).as_posix().encode() + file.read_bytes())
    return digest.hexdigest()


def _use_checkout(app: Sphinx, config: Config) -> None:
    root = str(app.srcdir)
    sys.path.insert(0, root)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    # Sphinx reads every page again when a setting of the "env" kind has changed.
    folders = [Path(root, "rel_core"), Path(root, "book/_checks"), Path(__file__).parent]
    config.code_fingerprint = _fingerprint(folders)


def _refuse_faults(app: Sphinx, page: str, source: list[str]) -> None:
    # The checkout is on the path only once the build has begun.
    from book._checks.rules import faults_in

    if faults := faults_in(source[0], page):
        raise SphinxError("\n".join(faults))


def _run_pages_side_by_side(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """Run two pages at a time. Sphinx does it by forking, which is dependable on Linux only."""
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        return
    app.parallel = 2
    for threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(threads, "1")
    if len(pages) > 2:
        _READING.enter_context(forked_kernels())
        # The schemas are compiled once here, and not again for each page.
        cells = [nbformat.v4.new_code_cell(), nbformat.v4.new_markdown_cell()]
        nbformat.v4.new_notebook(cells=cells)
    # These keep nothing while pages are read, but do not say so.
    for name in ("sphinx-mathjax-offline", "sphinx_multitoc_numbering", "sphinx_jupyterbook_latex"):
        app.extensions[name].parallel_read_safe = True
    # Sphinx's batches of a dozen pages would leave one process idle for long.
    sphinx.builders.make_chunks = lambda pages, _: [[page] for page in pages]  # type: ignore


def _write_in_one_process(app: Sphinx, env: BuildEnvironment) -> None:
    app.parallel = 1
    _READING.close()


def _load_each_page_once(app: Sphinx) -> None:
    """Sphinx loads a whole page afresh for every numbered reference to it."""
    resolve, load = ReferencesResolver.run, cache(app.env.get_doctree)

    def run(self: ReferencesResolver, **options: Any) -> None:
        with mock.patch.object(self.env, "get_doctree", load):
            resolve(self, **options)

    ReferencesResolver.run = run  # type: ignore[method-assign]


def _run_removed_cells_too() -> None:
    """myst-nb runs cells only as far as the last that it shows, so a final check would not run."""
    close = inline.NotebookClientInline.__exit__

    def finish(self: inline.NotebookClientInline, *failure: Any) -> None:
        try:
            if failure[0] is None:
                self.code_cell_outputs(len(self.notebook.cells) - 1)
        finally:
            close(self, *failure)

    inline.NotebookClientInline.__exit__ = finish


def setup(app: Sphinx) -> None:
    inline.ExecutionError = PageFailed
    _run_removed_cells_too()
    # Otherwise each page's kernel warns that its connection is not encrypted.
    KernelManager.transport_encryption.default_value = "auto"
    # A book is a heap of small nodes, which the garbage collector would count again and again.
    gc.set_threshold(100_000, 50, 50)
    app.connect("build-finished", lambda *_: _READING.close())
    app.connect("builder-inited", _load_each_page_once)
    app.connect("env-before-read-docs", _run_pages_side_by_side)
    app.connect("env-updated", _write_in_one_process)
    app.add_config_value("code_fingerprint", "", "env")
    app.connect("config-inited", _use_checkout)
    app.connect("source-read", _refuse_faults)
    app.add_role("eval", QuotedValue(), override=True)
