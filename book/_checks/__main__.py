"""Plant small errors in the book's equations and in `rel_core`, and list those that survive."""

import argparse
import multiprocessing
import random
import re
import sys
import tomllib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from functools import partial
from pathlib import Path

from .equations import equations_in
from .mutate_calls import mutate_calls, public_calls
from .mutate_equations import mutate_equations
from .page import Page
from .running import Trial

ROOT = Path(__file__).parents[2]
_SAMPLED_CALLS = 3


def _pages() -> dict[str, Page]:
    names = re.findall(r"file: (\S+)", (ROOT / "_toc.yml").read_text("utf-8"))
    pages = {name: Page((ROOT / f"{name}.md").read_text("utf-8")) for name in names}
    return {name: page for name, page in pages.items() if page.cells}


def _in_fresh_processes(tasks: Iterable[Callable[[], list[Trial]]]) -> Iterator[Trial]:
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        for result in [pool.apply_async(task) for task in tasks]:
            yield from result.get()


def _try_equations(pages: dict[str, Page], labels: set[str], parts: int) -> Iterator[Trial]:
    yield from _in_fresh_processes(
        partial(mutate_equations, page, name, labels, parts) for name, page in pages.items()
    )


def _try_calls(pages: dict[str, Page], calls: set[str]) -> Iterator[Trial]:
    """One page that fails is enough to fail the build, so a call's best outcome counts."""
    with multiprocessing.get_context("fork").Manager() as manager:
        uncaught = manager.dict(dict.fromkeys(calls))
        tasks = (partial(_try_uncaught, page, name, uncaught) for name, page in pages.items())
        tried = defaultdict(list)
        for trial in _in_fresh_processes(tasks):
            tried[trial.target].append(trial)
    for trials in tried.values():
        yield min(trials, key=lambda trial: ["caught", "stopped", "survived"].index(trial.outcome))


def _try_uncaught(page: Page, name: str, uncaught: MutableMapping[str, None]) -> list[Trial]:
    code = "".join(cell.code for cell in page.cells)
    named = (call.split(".") for call in list(uncaught.keys()))
    if not any(module in code and attribute in code for module, *_, attribute in named):
        return []
    trials = mutate_calls(page, name, uncaught.__contains__)
    for trial in trials:
        if trial.outcome == "caught":
            uncaught.pop(trial.target, None)
    return trials


def _report(what: str, trials: Iterable[Trial], excused: dict[str, str]) -> bool:
    """Print each survivor as it comes. Return whether all of them are excused."""
    outcomes: Counter[str] = Counter()
    by_target, passed = defaultdict(set), True
    for trial in trials:
        outcomes[trial.outcome] += 1
        by_target[trial.target].add(trial.outcome)
        if trial.outcome == "survived":
            reason = excused.get(trial.target)
            passed &= reason is not None
            print(f"{trial.target}: {trial.slip}: {reason or 'SURVIVED'}", flush=True)
    for target in (target for target, seen in by_target.items() if seen == {"stopped"}):
        print(f"{target}: every slip stopped its page, so NO CHECK was seen to fail")
        passed = False
    print(
        f"{outcomes.total()} slips in {len(by_target)} {what}: {outcomes['caught']} failed a check,"
        f" {outcomes['stopped']} stopped their page otherwise, {outcomes['survived']} survived",
        flush=True,
    )
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m book._checks", description=__doc__)
    parser.add_argument("only", nargs="*", help="pages, equation labels or calls; by default all")
    parser.add_argument("--sample", type=int, metavar="SEED", help="try a few of each")
    parser.add_argument("--parts", type=int, default=3, help="slips inside each formula")
    options = parser.parse_args()

    pages, calls = _pages(), set(public_calls())
    checked = {
        name: [each.label for each in equations_in(page) if each.kind == "checked"]
        for name, page in pages.items()
    }
    labels = {label for listed in checked.values() for label in listed}
    excused = tomllib.loads(Path(__file__).with_name("survivors.toml").read_text("utf-8"))
    if options.only:
        only = {each.removesuffix(".md") for each in options.only}
        if unknown := only - labels - calls - set(pages):
            parser.error(f"no page, checked equation or call is named {', '.join(sorted(unknown))}")
        labels, calls = (
            (labels & only).union(*(checked.get(each, []) for each in only)),
            calls & only,
        )
    if options.sample is not None:
        rng = random.Random(options.sample)
        candidates = [name for name in pages if labels.intersection(checked[name])]
        chosen = rng.sample(candidates, min(2, len(candidates)))
        labels &= {label for name in chosen for label in checked[name]}
        calls = set(rng.sample(sorted(calls - set(excused)), min(_SAMPLED_CALLS, len(calls))))

    equations_pass = _report("equations", _try_equations(pages, labels, options.parts), excused)
    calls_pass = _report("calls", _try_calls(pages, calls), excused)
    return 0 if equations_pass and calls_pass else 1


if __name__ == "__main__":
    sys.exit(main())
