name: Check and publish

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

# One run at a time for a branch, so that an older site never replaces a newer.
concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

env:
  CHROMIUM: google-chrome  # On the runner already; Ubuntu's chromium is a snap.

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          # Colab's, and then the default.
          python-version: |
            3.13
            3.11
          cache: pip
      - run: bash .ci/run

  notebooks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: |
            3.13
            3.11
          cache: pip
      - run: make check-colab

  mutate:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - run: make mutate

  newest-python:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.x"
          check-latest: true
      - run: make book test

  lowest-versions:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make check-lowest

  plain-sphinx:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make sphinx

  without-make:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - run: pip install -r requirements.txt
      - run: jupyter-book build . --warningiserror --keep-going
      - run: pip install -r requirements.txt pytest pytest-xdist hypothesis
      - name: Test the package
        run: >-
          python -m pytest -n 2 --dist loadfile
          --ignore=tests/book --ignore=tests/coursework --ignore=tests/publish
        env:
          OMP_NUM_THREADS: 1
          OPENBLAS_NUM_THREADS: 1

  # The site as it is published: with its addresses, and the PDF.
  site:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    permissions:
      contents: read
      pages: read
    outputs:
      address: ${{ steps.pages.outputs.base_url }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - id: pages
        name: Find the site's address, if Pages is turned on
        if: github.ref == 'refs/heads/main'
        continue-on-error: true
        uses: actions/configure-pages@v6
      - name: Install TeX
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qq -y --no-install-recommends texlive-xetex texlive-latex-extra \
            texlive-fonts-recommended latexmk fonts-freefont-otf fonts-ipaexfont-mincho
      - run: make book notebooks pdf
        env:
          BOOK_SITE: ${{ steps.pages.outputs.base_url }}
          # Colab cannot open the notebooks of a private repository for its readers.
          BOOK_REPOSITORY: >-
            ${{ steps.pages.outputs.base_url && !github.event.repository.private
            && format('https://github.com/{0}', github.repository) || '' }}
          BOOK_PDF: 1
      - run: cp _build/structural-reliability.pdf _build/html/
      - uses: actions/upload-artifact@v7
        with:
          name: site
          path: _build/html
      - uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: _build/notebooks

  # The same site with the browser edition and its buttons, kept only if the notebooks run there.
  lite:
    needs: site
    runs-on: ubuntu-24.04
    timeout-minutes: 100
    continue-on-error: true
    outputs:
      passed: ${{ steps.kept.outcome == 'success' }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - uses: actions/download-artifact@v8
        with:
          name: site
          path: _build/html
      - run: make --old-file=book check-lite check-lite-online
        timeout-minutes: 90
      - id: kept
        uses: actions/upload-artifact@v7
        with:
          name: site-with-lite
          path: _build/html

  publish:
    needs: [check, notebooks, site, lite]
    if: ${{ !cancelled() && needs.check.result == 'success' && needs.notebooks.result == 'success' && needs.site.result == 'success' && needs.site.outputs.address != '' }}
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - if: needs.lite.outputs.passed != 'true'
        run: echo "::warning::The browser edition failed its check, and is left out of the site."
      - uses: actions/download-artifact@v8
        with:
          name: ${{ needs.lite.outputs.passed == 'true' && 'site-with-lite' || 'site' }}
          path: site
      - uses: actions/download-artifact@v8
        with:
          name: notebooks
          path: notebooks
      - name: Replace the branch from which Colab opens the notebooks
        if: ${{ !github.event.repository.private }}
        working-directory: notebooks
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh auth setup-git
          git init --quiet --initial-branch=notebooks
          git add .
          git -c user.name='github-actions[bot]' \
            -c user.email='41898282+github-actions[bot]@users.noreply.github.com' \
            commit --quiet --message="Generate the notebooks of $GITHUB_SHA"
          git push --force "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" notebooks
      - uses: actions/upload-pages-artifact@v5
        with:
          # An earlier attempt's artifact stays, and two of one name cannot be deployed.
          name: pages-${{ github.run_attempt }}
          path: site
      - id: deployment
        uses: actions/deploy-pages@v5
        with:
          artifact_name: pages-${{ github.run_attempt }}
