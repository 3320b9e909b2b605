"""The runs that active learning must not lose, and the journals that it must read or leave alone.

The files in journals/ were written by the first release.
"""

import csv
import math
import os
import re
import shutil
import tempfile
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from rel_core import ConvergenceError, ConvergenceWarning
from rel_core.limit_state import Problem, active_learning

PAIR = [stats.norm()] * 2
RELEASED = Path(__file__).with_name("journals")
SKEWED = Problem(lambda r, s: r - s, [stats.lognorm(0.8, scale=math.e**4), stats.lognorm(0.6)])
MODES = {"sway": lambda a, b, c: c - a, "shear, web": lambda a, b, c: 1e6 * (c + 0.2 - b)}
SYSTEM = Problem(MODES, [*PAIR, 7 / 3])
SYSTEM_PROBABILITY = 1 - special.ndtr(7 / 3) * special.ndtr(7 / 3 + 0.2)


class Model:
    """A plane at 2.5, which notes its finished runs, and misbehaves at one call."""

    def __init__(self, fault=None, at=0):
        self.paid, self.calls, self.fault, self.at = set(), 0, fault, at
        self.lock, self.problem = threading.Lock(), Problem(lambda a, b: self(a, b), PAIR)

    def __call__(self, a, b):
        with self.lock:
            self.calls += 1
            if self.calls != self.at:
                self.paid.add((a, b))
                return {"plane": 2.5 - a}
        if isinstance(self.fault, BaseException):
            raise self.fault
        return self.fault


@pytest.fixture(autouse=True)
def temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def named_in(error):
    return Path(re.search(r"journal='(.+)'", error.__notes__[-1])[1])


def rows_of(journal):
    return np.array(list(csv.reader(journal.read_text().splitlines()))[1:], dtype=float)


def assert_near(result, truth):
    assert result.probability == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("threads", [False, True])
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    "fault",
    [KeyboardInterrupt(), SystemExit("cannot read out.pickle"), {"plane": None}, {"other": 1.0}],
    ids=["interrupt", "exit", "no number", "another mode"],
)
def test_a_run_that_is_stopped_goes_on_from_its_journal(tmp_path, fault, named, threads):
    g, again = Model(fault, at=10), Model()
    kind = type(fault) if isinstance(fault, BaseException) else ValueError
    with ThreadPoolExecutor(2) as pool, pytest.raises(kind) as caught:
        journal = tmp_path / "runs.csv" if named else None
        active_learning(g.problem, rng=0, journal=journal, executor=pool if threads else None)
    result = active_learning(again.problem, journal=named_in(caught.value), rng=1)
    assert_near(result, special.ndtr(-2.5))
    assert len(g.paid) >= 9
    assert g.paid <= set(map(tuple, result.points))
    assert result.evaluations == again.calls == len(result.points) - len(g.paid) + 1


def test_refusals_and_warnings_that_are_errors_keep_the_runs():
    with pytest.raises(ConvergenceError) as refusal:
        active_learning(Problem(lambda a, b: 1.0, PAIR), rng=0)
    assert rows_of(named_in(refusal.value))[:, :2] == pytest.approx(refusal.value.result.points)
    with warnings.catch_warnings(action="error"), pytest.raises(ConvergenceWarning) as warning:
        active_learning(SKEWED, rng=0, max_evaluations=9)
    assert len(rows_of(named_in(warning.value))) == 9
    with pytest.raises(ValueError, match="cut_sets") as slip:
        active_learning(Problem(Model(), PAIR, cut_sets=[("plain",)]), rng=0)
    assert len(rows_of(named_in(slip.value))) == 1


def dies_on_failure(a, b):
    return 3.5 - a if a < 3.5 else os._exit(1)


def test_a_broken_pool_keeps_the_runs():
    with ProcessPoolExecutor(1) as pool, pytest.raises(BrokenProcessPool) as caught:
        active_learning(Problem(dies_on_failure, PAIR), rng=0, executor=pool)
    assert len(rows_of(named_in(caught.value))) >= 8


def test_a_journal_that_can_no_longer_be_written_is_replaced(tmp_path):
    folder, calls = Path(tempfile.mkdtemp()), []

    def g(a, b):
        calls.append(a)
        if len(calls) == 5:
            shutil.rmtree(folder)
        return 3 - a

    with pytest.raises(FileNotFoundError) as caught:
        active_learning(Problem(g, PAIR), journal=folder / "runs.csv")
    assert rows_of(named_in(caught.value))[:, 0].tolist() == calls


def test_the_headings_wait_for_the_first_run_that_names_the_modes(tmp_path):
    g = Model(RuntimeError("no licence"), at=1)
    with pytest.warns(ConvergenceWarning, match="no licence"):
        active_learning(g.problem, rng=0, journal=tmp_path / "runs.csv")
    assert (tmp_path / "runs.csv").read_text().startswith("a,b,plane (g)\n0.0,0.0,nan\n")


def test_a_bare_dask_client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with distributed.Client(processes=False, n_workers=1, **options) as client:
        assert active_learning(SKEWED, rng=0, executor=client) == active_learning(SKEWED, rng=0)


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_model_goes_on_and_a_changed_one_is_refused(tmp_path, seed):
    noise, journal = np.random.default_rng(seed), tmp_path / "runs.csv"

    def model(beta):
        return Problem(lambda a, b: beta - a + 0.01 * noise.normal(), PAIR)

    with pytest.warns(ConvergenceWarning):
        active_learning(model(2), rng=0, journal=journal, max_evaluations=10)
    with pytest.raises(ValueError, match="g must be the function whose runs were kept"):
        active_learning(model(1.8), journal=journal)
    assert_near(active_learning(model(2), rng=0, journal=journal), special.ndtr(-2))


def test_a_released_journal_with_a_run_that_broke_down(tmp_path):
    journal = Path(shutil.copy(RELEASED / "single.csv", tmp_path))
    before = rows_of(journal)
    result = active_learning(SKEWED, rng=0, journal=journal)
    assert_near(result, special.ndtr(-4))
    assert result.points[:9].tolist() == before[~np.isnan(before[:, 2]), :2].tolist()
    assert journal.read_bytes().startswith((RELEASED / "single.csv").read_bytes())


@pytest.mark.parametrize("g", [MODES, lambda a, b, c: {m: f(a, b, c) for m, f in MODES.items()}])
def test_a_released_journal_with_modes_and_two_values_of_a_constant(tmp_path, g):
    journal = Path(shutil.copy(RELEASED / "modes.csv", tmp_path))
    result = active_learning(Problem(g, SYSTEM.variables), rng=0, journal=journal)
    assert_near(result, SYSTEM_PROBABILITY)
    a, b, c, shear, sway = rows_of(journal).T
    assert result.points.tolist() == np.column_stack([a, b])[c < 3].tolist()
    assert [sway, shear] == [pytest.approx(mode(a, b, c)) for mode in MODES.values()]


def resaved(path, digits=9, ending="\r\n", last="\r\n", encoding="utf-8-sig", delimiter=","):
    headings = (RELEASED / "modes.csv").read_text().splitlines()[0]
    rows = [delimiter.join(f"{x:.{digits}G}" for x in r) for r in rows_of(RELEASED / "modes.csv")]
    text = ending.join([headings.replace(",", delimiter), *rows[:8]]) + last
    path.write_bytes(text.encode(encoding))
    return path.read_bytes()


@pytest.mark.parametrize(
    "style",
    [{}, {"digits": 6}, {"last": ""}, {"ending": "\r", "last": "\r"}, {"last": "\r\n,,,,\r\n"}],
)
def test_a_journal_from_a_spreadsheet_is_read(tmp_path, style):
    before = resaved(journal := tmp_path / "runs.csv", **style)
    for _ in range(2):
        result = active_learning(SYSTEM, rng=0, journal=journal)
        assert_near(result, SYSTEM_PROBABILITY)
        assert result.points[:8] == pytest.approx(rows_of(RELEASED / "modes.csv")[:8, :2], rel=1e-5)
    assert journal.read_bytes().startswith(before)


@pytest.mark.parametrize(
    ("problem", "style", "cause"),
    [
        (SYSTEM, {"delimiter": ";"}, "commas"),
        (SYSTEM, {"encoding": "utf-16"}, "UTF-8"),
        (Problem(MODES, [*PAIR, 2.3]), {"digits": 2}, "round"),
        (SYSTEM, {"last": "\r\ntotal,1\r\n"}, "5 numbers in each row"),
        (SKEWED, {}, re.escape("['r', 's', ")),
        (Problem(lambda a, b, c: c - a, SYSTEM.variables), {}, "modes"),
        (Problem(MODES | {"sway": lambda a, b, c: 2 - a}, SYSTEM.variables), {"last": ""}, "kept"),
    ],
)
def test_a_journal_that_is_refused_is_left_as_it_was(tmp_path, problem, style, cause):
    before = resaved(journal := tmp_path / "runs.csv", **style)
    with pytest.raises(ValueError, match=cause):
        active_learning(problem, journal=journal)
    assert journal.read_bytes() == before


@pytest.mark.parametrize("half", [b"2.0,2.", b"2.0,1.0,", b"2.0,1.75,0.2"])
def test_half_a_row_from_a_power_cut_is_not_believed(tmp_path, half):
    journal = tmp_path / "runs.csv"
    journal.write_bytes((RELEASED / "single.csv").read_bytes() + half)
    assert_near(active_learning(SKEWED, rng=0, journal=journal), special.ndtr(-4))
    r, s, g = rows_of(journal)[10:].T
    assert g == pytest.approx(r - s)
