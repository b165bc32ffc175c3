"""Holds a timedart command against the answers in `tests/cases` and `tests/statistical`.

Machine code is forced from the first call, since these models are too small to reach it otherwise.
"""

import json
import os
import re
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

TESTS = Path(__file__).resolve().parents[1]
MACHINE_CODE_COUNT = re.compile(
    r"^labels and expressions that ran as machine code: (\d+)$", re.MULTILINE
)

# One emulated command that takes longer than this many seconds is taken to hang.
PATIENCE = 900

Json = dict[str, Any]


class WrongResult(Exception):
    """The command did not give what a case expects."""


@dataclass(frozen=True)
class Effort:
    """How many cases run at once, and whether the slowest tests are left out."""

    jobs: int
    is_quick: bool


@dataclass
class Timedart:
    """The command under test, with the emulator before it."""

    command: list[str]
    ran_as_machine_code: int = 0

    def report(self, subcommand: str, model: Path, *flags: str) -> Json:
        done = subprocess.run(
            [*self.command, subcommand, model.name, "--format=json", *flags],
            cwd=model.parent,
            env=os.environ | {"TIMEDART_MACHINE_CODE": "always"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=PATIENCE,
            check=False,
        )
        count = MACHINE_CODE_COUNT.search(done.stderr)
        if count is None:
            raise WrongResult(f"{subcommand} ended with code {done.returncode}: {done.stderr}")
        self.ran_as_machine_code += int(count[1])
        report: Json = json.loads(done.stdout)
        return report

    def verify(self, model: Path, case: Json, *flags: str) -> Json:
        formulas = [f"--query={query['formula']}" for query in case["queries"]]
        return self.report("verify", model, *flags, *formulas)


def expect(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise WrongResult(f"{what}: found {found}, expected {expected}")


def check_symbolic(timedart: Timedart, model: Path, case: Json) -> None:
    if "line" in case or not case["queries"]:
        report = timedart.report("check", model)
        expect("the status", report["status"], case["status"])
        lines = [diagnostic.get("line") for diagnostic in report["diagnostics"]]
        if "line" in case:
            expect(f"a diagnostic on line {case['line']}", case["line"] in lines, True)
    if case["queries"]:
        flags = case.get("flags", ["--allow-strict", "--trace=some"])
        report = timedart.verify(model, case, *flags)
        expect("the status", report["status"], case["status"])
        expect("the number of answers", len(report["queries"]), len(case["queries"]))
        for query, answer in zip(case["queries"], report["queries"], strict=True):
            expect(query["formula"], answer["verdict"], query["verdict"])
            if "bounds" in query:
                expect(query["formula"], [it["bound"] for it in answer["values"]], query["bounds"])
            if "vacuous" in query:
                expect(f"vacuity of {query['formula']}", "vacuous" in answer, query["vacuous"])
    if "locations" in case:
        search = timedart.report("explore", model, "--allow-strict")["search"]
        expect(
            "all locations", (search["complete"], search["locations"]), (True, case["locations"])
        )


def check_statistical(timedart: Timedart, model: Path, case: Json) -> None:
    report = timedart.verify(model, case, "--alpha=0.001", "--beta=0.001", "--epsilon=0.025")
    expect("the number of answers", len(report["queries"]), len(case["queries"]))
    for query, answer in zip(case["queries"], report["queries"], strict=True):
        expect(query["formula"], answer["verdict"], query.get("verdict", "satisfied"))
        if "value" in query:
            low, high, value = answer["estimate"]["low"], answer["estimate"]["high"], query["value"]
            is_right = low <= value <= high and high - low <= 0.05 * max(value, 1)
            expect(f"{low} to {high} is a narrow interval round {value}", is_right, True)


def check_folder(
    command: list[str], folder: str, check: Callable[[Timedart, Path, Json], None], effort: Effort
) -> None:
    def run(case: Json) -> int | None:
        """How many labels and expressions ran as machine code, unless the case fails."""
        timedart = Timedart(command)
        try:
            check(timedart, TESTS / folder / case["file"], case)
        except WrongResult as error:
            print(f"{folder}/{case['file']}: {error}", flush=True)
            return None
        return timedart.ran_as_machine_code

    listed = [json.loads(it) for it in (TESTS / folder / "expected.jsonl").read_text().splitlines()]
    cases = [case for case in listed if not (effort.is_quick and case.get("slow"))]
    with ThreadPoolExecutor(effort.jobs) as pool:
        counts = [count for count in pool.map(run, cases) if count is not None]
    failed = len(cases) - len(counts)
    print(
        f"tests/{folder}: {len(counts)} passed, {failed} failed, {len(listed) - len(cases)} skipped;",
        f"{sum(counts)} labels and expressions ran as machine code",
        flush=True,
    )
    if failed:
        raise WrongResult(f"{failed} of the models in tests/{folder} failed")
    if sum(counts) == 0:
        raise WrongResult(f"no machine code ran for tests/{folder}")


def check_all(command: list[str], effort: Effort) -> None:
    """Raises `WrongResult` if a case fails, or if a folder's cases run no machine code."""
    check_folder(command, "cases", check_symbolic, effort)
    check_folder(command, "statistical", check_statistical, effort)
