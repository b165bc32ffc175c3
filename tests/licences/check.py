#!/usr/bin/env python3
"""Fails unless every dependency, on every system, may be distributed under a permissive licence."""

import argparse
import json
import re
import subprocess
import sys
from collections import defaultdict, deque
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# These ask for no more than that their notice goes with the executable.
ALLOWED = {
    "Apache-2.0",
    "Apache-2.0 WITH LLVM-exception",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "BSL-1.0",
    "ISC",
    "MIT",
    "Unicode-3.0",
    "Zlib",
}

NOTICE_FILES = ("LICENSE", "LICENCE", "COPYING", "COPYRIGHT", "NOTICE")


@dataclass(frozen=True)
class Dependency:
    name: str
    # An SPDX expression. It is empty if the crate declares none.
    licence: str
    authors: list[str]
    folder: Path


def is_allowed(expression: str) -> bool:
    """Whether an SPDX expression can be met by allowed licences alone. A malformed one cannot.

    >>> [is_allowed(it) for it in ["MIT OR GPL-3.0", "Unlicense/MIT", "(MIT OR X) AND Zlib"]]
    [True, True, True]
    >>> [is_allowed(it) for it in ["MIT OR X AND Y", "Apache-2.0 WITH LLVM-exception"]]
    [True, True]
    >>> [is_allowed(it) for it in ["GPL-3.0", "MIT AND GPL-3.0", "(MIT OR X) AND Y", "MIT WITH X"]]
    [False, False, False, False]
    >>> [is_allowed(it) for it in ["", "MIT OR", "(MIT", "MIT)", "MIT Zlib", "MIT OR AND"]]
    [False, False, False, False, False, False]
    """
    # Older crates write `/` for `OR`.
    words = re.findall(r"[()]|[^\s()]+(?: WITH [^\s()]+)?", expression.replace("/", " OR "))
    tokens = deque(words)

    def take(token: str) -> bool:
        is_next = bool(tokens) and tokens[0] == token
        if is_next:
            tokens.popleft()
        return is_next

    def alternatives() -> bool:
        results = [conjunction()]
        while take("OR"):
            results.append(conjunction())
        return any(results)

    def conjunction() -> bool:
        results = [operand()]
        while take("AND"):
            results.append(operand())
        return all(results)

    def operand() -> bool:
        if take("("):
            result = alternatives()
            if take(")"):
                return result
        elif tokens and tokens[0] not in ("AND", "OR", ")"):
            return tokens.popleft() in ALLOWED
        raise ValueError(expression)

    try:
        return alternatives() and not tokens
    except ValueError:
        return False


def dependencies() -> list[Dependency]:
    """All crates in `Cargo.lock` that are not the workspace's own."""
    command = ["cargo", "metadata", "--format-version=1", "--all-features", "--locked"]
    metadata = json.loads(subprocess.check_output(command, cwd=ROOT))
    return [
        Dependency(
            name=f"{package['name']} {package['version']}",
            licence=package["license"] or "",
            authors=package["authors"],
            folder=Path(package["manifest_path"]).parent,
        )
        for package in metadata["packages"]
        if package["id"] not in metadata["workspace_members"]
    ]


def notices(crates: list[Dependency]) -> str:
    """A list of the crates, and then each licence text once, under the crates that ship it."""
    lines = ["timedart is built and tested with these crates.", ""]
    shipped_by: defaultdict[str, list[str]] = defaultdict(list)
    for crate in crates:
        authors = f", by {', '.join(crate.authors)}" if crate.authors else ""
        lines.append(f"{crate.name} ({crate.licence}){authors}")
        for file in sorted(crate.folder.iterdir()):
            if file.is_file() and file.name.upper().startswith(NOTICE_FILES):
                text = file.read_text(encoding="utf-8", errors="replace")
                shipped_by[text.strip()].append(crate.name)
    for text, names in shipped_by.items():
        lines += ["", "=" * 80, ", ".join(names), "=" * 80, "", text]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--notices", type=Path, help="also write their licence texts to this file")
    arguments = parser.parse_args()
    crates = dependencies()
    refused = [crate for crate in crates if not is_allowed(crate.licence)]
    for crate in refused:
        licence = crate.licence or "none declared"
        print(f"error: the licence of {crate.name} is not allowed: {licence}", file=sys.stderr)
    if refused:
        sys.exit(
            "help: use another crate, or read the licence and add it to ALLOWED in this script"
        )
    if arguments.notices:
        arguments.notices.write_text(notices(crates), encoding="utf-8")
    print(f"The licences of all {len(crates)} dependencies are allowed.")


if __name__ == "__main__":
    main()
