# Every target installs what it needs in .venv. To choose the interpreter: make SYSTEM_PYTHON=...
SYSTEM_PYTHON ?= python3
BIN := .venv/bin
PYTHON := $(BIN)/python
# Compiling every module would double the installation's time. Python keeps those that it imports.
INSTALL := $(PYTHON) -m pip install --quiet --disable-pip-version-check --no-compile -r requirements.txt
unexport PYTHONDONTWRITEBYTECODE

BOOK_TOOLS := .venv/.book
GRADING_TOOLS := .venv/.grading
TEST_TOOLS := .venv/.test
BENCHMARK_TOOLS := .venv/.benchmark
SPHINX_TOOLS := .venv/sphinx/.ready

.PHONY: book test lint check-site mutate bench pdf sphinx clean
.NOTPARALLEL:

# Sphinx forgets a warning once it has stored the page, so a failed build drops what it stored.
book: $(BOOK_TOOLS)
	$(BIN)/jupyter-book build . --warningiserror --keep-going || { rm -rf _build/.doctrees; exit 1; }

test: $(TEST_TOOLS)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest -n 2 --dist loadfile

lint: $(TEST_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

check-site: book $(TEST_TOOLS)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest -n 2 tests/site/test_*.py \
	  --deselect tests/site/test_colab.py::test_chapter_runs

# ONLY names pages, equations or calls. SAMPLE is a seed, for a few of each.
mutate: $(BOOK_TOOLS)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(PYTHON) -m book._checks $(ONLY) $(if $(SAMPLE),--sample $(SAMPLE))

bench: $(BENCHMARK_TOOLS)
	@status=0; for script in tests/benchmarks/bench_*.py; do \
	  OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(PYTHON) $$script || status=1; \
	done; exit $$status

# Pages are run again for print, in a folder of their own, since the figures differ.
pdf: $(BOOK_TOOLS)
	@command -v xelatex >/dev/null && command -v latexmk >/dev/null || \
	  { echo "make pdf needs xelatex and latexmk: see book/appendix/contributing.md"; exit 1; }
	$(BIN)/jupyter-book build . --builder latex --path-output _build/print --warningiserror \
	  --keep-going || { rm -rf _build/print; exit 1; }
	cd _build/print/_build/latex && latexmk -pdf -silent -halt-on-error structural-reliability.tex
	@! grep -E -A1 'undefined references|Missing character' _build/print/_build/latex/structural-reliability.log
	cp _build/print/_build/latex/structural-reliability.pdf _build/

# The way out, should Jupyter Book 1 stop working: the same site from plain Sphinx.
sphinx: $(BOOK_TOOLS) $(SPHINX_TOOLS)
	$(BIN)/jupyter-book config sphinx .
	sed -i.bak -E "s/'(jupyter_book|sphinx_thebe|sphinx_comments|sphinx_design)', //g" conf.py
	PATH="$(CURDIR)/.venv/sphinx/bin:$$PATH" PYTHONPATH=book/_ext \
	  .venv/sphinx/bin/sphinx-build -W --keep-going . _build/sphinx; \
	  status=$$?; mv conf.py _build; rm conf.py.bak; exit $$status

clean:
	rm -rf _build

include book/assignments/course.mk
include book/_publish/publish.mk

$(PYTHON):
	@$(SYSTEM_PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed")'
	$(SYSTEM_PYTHON) -m venv .venv

$(BOOK_TOOLS): requirements.txt pyproject.toml | $(PYTHON)
	$(INSTALL)
	touch $@

$(GRADING_TOOLS): $(BOOK_TOOLS)
	$(INSTALL) -e '.[grading]'
	touch $@

$(TEST_TOOLS): $(BOOK_TOOLS)
	$(INSTALL) -e '.[test,grading,dask]'
	touch $@

$(BENCHMARK_TOOLS): $(BOOK_TOOLS)
	$(INSTALL) -e '.[benchmark,grading]'
	touch $@

$(SPHINX_TOOLS): book/_publish/sphinx-tools.txt pyproject.toml | $(PYTHON)
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check -r $< -e '.[notebook]'
	touch $@
