"""A student changes one line of the records page, and the whole page follows the new file."""

import re
import warnings
from pathlib import Path
from types import SimpleNamespace

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

from rel_core import extremes

PAGE = (Path(__file__).parents[2] / "book/events/records.md").read_text("utf-8")
CELL = re.compile(r"^```\{code-cell\} ipython3\n(.*?)^```$", re.MULTILINE | re.DOTALL)
OPTIONS = re.compile(r"\A(---\n.*?\n---\n|:tags:[^\n]*\n)", re.DOTALL)
LINE = "record = port_pirie()"
DISPLAYS = [
    "IPython.display",
    *(f"rel_core.notebook.{name}" for name in ("_slider", "_equation", "_text")),
]


def run(page):
    """Execute the cells and the quoted values in order; return what a reader would see."""
    names, quoted, shown, labels = {}, [], [], []

    def display(output, raw=False):
        shown.append(output.get("text/markdown", "") if raw else output.data)

    def show_figure():
        labels.extend(f"{ax.get_xlabel()}; {ax.get_ylabel()}" for ax in plt.gcf().axes)
        plt.close("all")

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("error")
        for module in DISPLAYS:
            patch.setattr(f"{module}.display", display)
        patch.setattr(plt, "show", show_figure)
        with mpl.rc_context(), np.printoptions():
            plt.switch_backend("agg")
            for index, part in enumerate(CELL.split(page)):
                if index % 2:
                    exec(OPTIONS.sub("", part), names)
                else:
                    quoted += [eval(code, names) for code in re.findall(r"\{eval\}`(.*?)`", part)]
    return SimpleNamespace(names=names, quoted=quoted, shown=shown, labels=labels)


def run_on(values, folder, *, dated):
    path = folder / "my_file.csv"
    rows = [f"{1870 + i},{value}" if dated else f"{value}" for i, value in enumerate(values)]
    path.write_text("\n".join(["Year,Peak" if dated else "Peak", *rows]), "utf-8")
    assert PAGE.count(LINE) == 1
    # The reader rightly asks whether a dry year's 0 stands for a missing value.
    codes = ", missing=[]" if 0 in values else ""
    return run(PAGE.replace(LINE, f"record = records.read_annual_maxima({str(path)!r}{codes})"))


def sample(n, shape, location, scale, seed=0):
    return stats.genextreme(-shape, location, scale).rvs(n, random_state=seed).round(6)


@pytest.fixture(scope="module")
def published():
    return run(PAGE)


# The values, whether the file gives years, and what the page must then say.
RECORDS = {
    "short and light": (sample(15, -0.6, 30, 4, seed=3), True, "the fit is irregular"),
    "short and heavy": (sample(15, 0.6, 900, 500), False, "too wide to design with"),
    "long and light": (sample(150, -0.4, 0.02, 0.001), False, "for a bounded, Weibull tail"),
    "long and heavy": (sample(150, 0.7, 4e4, 2e4), True, "for a heavier, Fréchet tail"),
    "rising, on a high datum": (
        sample(40, 0, 1500, 0.2) + 0.03 * np.arange(40),
        True,
        "the years may not be alike",
    ),
    "one dry year": (np.append(sample(79, 0, 900, 20), 0), True, "the test does not apply"),
    "no GEV fit": ([21] * 8 + [22, 22, 23, 25, 28, 34, 45, 70], False, "the Gumbel alone"),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("values", "dated", "verdict"), RECORDS.values(), ids=RECORDS)
def test_the_page_follows_a_students_file(values, dated, verdict, published, tmp_path):
    page = run_on(values, tmp_path, dated=dated)
    text = "\n".join(page.shown)
    assert verdict in text
    assert f"Fits to the {len(values)} values" in text
    assert ("cannot be tested for a trend" in text) != dated
    fitted = extremes.fit(values, "gumbel", missing=[])
    assert page.names["bands"]["Gumbel", 100] == fitted.interval(100)
    assert text.count("✓") == "\n".join(published.shown).count("✓")

    # A download's prose is fixed text, so no quoted value may depend on the record.
    assert page.quoted == published.quoted
    assert [out for out in page.shown if "**Answer.**" in out] == [
        out for out in published.shown if "**Answer.**" in out
    ]
    own = [out for out in page.shown if out not in published.shown]
    assert not re.search(r"\bm\b|metre|Pirie", "\n".join(own + page.labels))

    # The curves that the page derives pass through the dots that the package gives.
    for name, fit in page.names["fits"].items():
        if fit.shape > -0.5:
            for limit in page.names["bands"][name, 100]:
                height = page.names["profile"](page.names["levels"], name, fit, limit)
                assert fit.log_likelihood - height == pytest.approx(1.9207, abs=1e-3)


def test_the_published_page_has_no_warning(published):
    assert not any("Warning" in output for output in published.shown)


def test_a_paragraph_that_quotes_metres_names_port_pirie():
    main_text = CELL.sub("", PAGE).partition("## Exercises")[0]
    main_text = re.sub(r":::\{admonition\} By hand: Port Pirie.*?\n:::", "", main_text, flags=re.S)
    for paragraph in main_text.split("\n\n"):
        if re.search(r"[\d`] m\b|metres", paragraph):
            assert "Port Pirie" in paragraph


def test_no_caption_or_alt_text_describes_port_pirie():
    for cell in CELL.findall(PAGE):
        assert not re.search(r"Pirie|metre|sea level|\b19\d\d\b", "".join(OPTIONS.findall(cell)))
