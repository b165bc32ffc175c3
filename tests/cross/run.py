#!/usr/bin/env python3
"""Builds timedart for Windows and AArch64 Linux on x86-64 Debian, and tests it under Wine and QEMU.

For macOS it only checks the types. `docs/guide/installing.md` lists the Debian packages it needs.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import cases

ROOT = Path(__file__).resolve().parents[2]
WINDOWS = "x86_64-pc-windows-gnu"
AARCH64 = "aarch64-unknown-linux-gnu"
MACOS = "aarch64-apple-darwin"

# Debian's Rust comes with the standard library's source, so no target has to be downloaded.
# It is called by its path, and whichever Rust is first on PATH stays the default.
CARGO = "/usr/bin/cargo"
RUST_SETTINGS = {
    "RUSTC": "/usr/bin/rustc",
    "RUSTC_BOOTSTRAP": "1",
    "CARGO_PROFILE_DEV_DEBUG": "false",
    "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER": "aarch64-linux-gnu-gcc",
    # Checking types links nothing, so the one file of assembly needs no compiler for macOS.
    "CC_aarch64_apple_darwin": "true",
    "AR_aarch64_apple_darwin": "true",
    "SDKROOT": "/",
}


def require(*programs: str) -> None:
    missing = [program for program in programs if shutil.which(program) is None]
    if missing:
        sys.exit(f"error: cannot find {', '.join(missing)}; see docs/guide/installing.md")


def cargo(command: str, target: str, folder: Path, *arguments: str) -> dict[str, Path]:
    """Runs Debian's cargo for a target, and gives the executables that it built, by name."""
    require(CARGO)
    common = [
        "--locked",
        "-Zbuild-std=std,panic_unwind",
        "--message-format=json-render-diagnostics",
    ]
    messages = subprocess.check_output(
        [CARGO, command, *common, f"--target={target}", f"--target-dir={folder}", *arguments],
        cwd=ROOT,
        env=os.environ | RUST_SETTINGS,
    )
    built = [json.loads(line) for line in messages.splitlines()]
    return {it["target"]["name"]: Path(it["executable"]) for it in built if it.get("executable")}


def build(target: str, folder: Path, *tests: str) -> dict[str, Path]:
    """Builds the command and these integration tests.

    The test profile optimises the crates that search. Without that, single cases take many
    minutes under QEMU.
    """
    packages = ["--package=timedart", "--package=timedart-code"]
    targets = ["--bins", *(f"--test={it}" for it in tests)]
    return cargo("build", target, folder, "--profile=test", *packages, *targets)


def run_tests(emulator: list[str], built: dict[str, Path], effort: cases.Effort) -> None:
    """Runs the cases with the command, and then each of the integration tests."""
    cases.check_all([*emulator, str(built["timedart"])], effort)
    for name, executable in built.items():
        if name == "against_machine" and effort.is_quick:
            print("The comparison of tiers is skipped.", flush=True)
        elif name != "timedart":
            subprocess.run([*emulator, executable, "--quiet"], cwd=ROOT, check=True)


def add_process_prng(folder: Path) -> None:
    """Rust takes random bytes from a DLL that Wine 8 lacks. This one forwards to an older function."""
    folder.mkdir(parents=True, exist_ok=True)
    exports = folder / "bcryptprimitives.def"
    exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
    library = exports.with_suffix(".dll")
    subprocess.run(["x86_64-w64-mingw32-gcc", "-shared", exports, "-o", library], check=True)


def test_windows(folder: Path, effort: cases.Effort) -> None:
    require("x86_64-w64-mingw32-gcc", "wine", "wineserver")
    built = build(WINDOWS, folder, "against_machine", "windows")
    libraries = folder / "wine-libraries"
    add_process_prng(libraries)
    os.environ.update(WINEPREFIX=str(folder / "wine"), WINEPATH=str(libraries), WINEDEBUG="-all")
    Path(os.environ["WINEPREFIX"]).mkdir(exist_ok=True)
    # Otherwise Wine's services start anew for each case, and hold that case's pipes open.
    subprocess.run(["wineserver", "--persistent"], check=True)
    try:
        subprocess.run(["wine", "wineboot"], stderr=subprocess.DEVNULL, check=True)
        run_tests(["wine"], built, effort)
    finally:
        subprocess.run(["wineserver", "--kill"], check=False)


def test_aarch64(folder: Path, effort: cases.Effort) -> None:
    require("aarch64-linux-gnu-gcc", "qemu-aarch64")
    built = build(AARCH64, folder, "against_machine")
    run_tests(["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"], built, effort)


def check_macos(folder: Path, _: cases.Effort) -> None:
    cargo("check", MACOS, folder, "--package=timedart")


SYSTEMS: dict[str, Callable[[Path, cases.Effort], None]] = {
    "windows": test_windows,
    "aarch64": test_aarch64,
    "macos": check_macos,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SYSTEMS, action="append", help="all by default")
    parser.add_argument("--target-dir", type=Path, default=ROOT / "target" / "cross")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="cases to run at once")
    parser.add_argument("--quick", action="store_true", help="skip slow cases and comparing tiers")
    arguments = parser.parse_args()
    effort = cases.Effort(arguments.jobs, arguments.quick)
    for system in arguments.only or SYSTEMS:
        print(f"== {system}", flush=True)
        try:
            SYSTEMS[system](arguments.target_dir.resolve(), effort)
        except (subprocess.SubprocessError, cases.WrongResult) as error:
            sys.exit(f"error: {system}: {error}")
        print(f"== {system}: passed", flush=True)


if __name__ == "__main__":
    main()
