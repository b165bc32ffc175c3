"""Uses an installed wheel outside the checkout: alone, and as PyUPPAAL's verifyta.

Run it with the Python of an environment that has the wheel and requirements.txt. `check` does.
"""

import os
import re
import shutil
import stat
import subprocess
import sysconfig
import tempfile
import unittest
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

import pyuppaal
from pyuppaal import utap

HERE = Path(__file__).resolve().parent
SAMPLES = HERE.parents[1] / "samples"
TIMEDART = Path(sysconfig.get_path("scripts")) / "timedart"


def timedart(*arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([TIMEDART, *arguments], capture_output=True, text=True, check=True)


class InScratchFolder(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.addCleanup(os.chdir, Path.cwd())
        os.chdir(scratch.name)
        for name in [name for name in os.environ if name.startswith(("TIMEDART_", "UPPAAL_"))]:
            del os.environ[name]
        for sample in ["vikings.xml", "train-crossing.xml"]:
            shutil.copy(SAMPLES / sample, sample)


class Wheel(InScratchFolder):
    def test_it_verifies_the_vikings(self) -> None:
        output = timedart("verify", "vikings.xml").stdout
        self.assertIn("time >= 60", output)
        self.assertTrue(output.endswith("6 satisfied\n"), output)

    def test_it_has_the_commands_version_and_all_licences(self) -> None:
        self.assertIn(metadata.version("timedart"), timedart("--version").stdout.split())
        files = {file.name: file for file in metadata.files("timedart") or []}
        self.assertIn("Apache License", files["LICENSE-APACHE"].read_text())
        self.assertIn("Permission is hereby granted", files["LICENSE-MIT"].read_text())
        self.assertIn("cranelift-codegen", files["LICENSE-THIRD-PARTY"].read_text("utf-8"))


class PyUppaal(InScratchFolder):
    def setUp(self) -> None:
        super().setUp()
        # pip installs PyUPPAAL's tracer without its execute bit.
        tracer = Path(utap.TRACEER_FILE)
        tracer.chmod(tracer.stat().st_mode | stat.S_IXUSR)
        Path("verifyta").symlink_to(TIMEDART)
        pyuppaal.set_verifyta_path("./verifyta")
        timedart("convert", str(HERE / "post.xta"), "-o", "post.xml")

    def model(self, file: str, query: str) -> pyuppaal.UModel:
        model = pyuppaal.UModel(file)
        model.queries = query
        return model

    def test_verify_gives_each_verdict(self) -> None:
        model = pyuppaal.UModel("post.xml")
        model.queries = ["A[] delivered <= 1", "A[] not van.done", "E<> bell.rung"]
        verdicts = re.findall(r"Formula is (.*)\.", model.verify())
        self.assertEqual(verdicts, ["satisfied", "NOT satisfied", "satisfied"])
        self.assertEqual(sorted(map(str, Path().glob("post_xtr*"))), ["post_xtr-2", "post_xtr-3"])

    def test_easy_verify_gives_the_steps_that_we_print(self) -> None:
        for file, query in [
            ("vikings.xml", "E<> forall (i : id_t) Viking(i).safe"),
            ("train-crossing.xml", "A[] not (forall (i : id_t) Train(i).crossing)"),
            ("post.xml", "E<> bell.rung && van.done"),
        ]:
            with self.subTest(file):
                trace = self.model(file, query).easy_verify()
                printed = timedart("verifyta", "-t1", file).stderr
                self.assertGreater(len(trace.actions), 2)
                self.assertEqual(trace.actions, re.findall(r", (\S+)!, ", printed))
                states = [
                    line.split() for line in re.findall(r"\n\( (.*) \)\n", without_delays(printed))
                ]
                self.assertEqual(trace.states, states)

    def test_easy_verify_gives_values_and_zones(self) -> None:
        trace = self.model("post.xml", "E<> van.done").easy_verify()
        self.assertEqual(trace.actions, ["posted", "road", "arrived[0]"])
        self.assertEqual(
            [str(each) for each in trace.global_variables[2:]], ["[delivered=0]", "[delivered=1]"]
        )
        self.assertIn("van.x - #t(0) ≤ 6", str(trace.clock_constraints[2]))
        self.assertIn("#t(0) - van.x ≤ -4", str(trace.clock_constraints[3]))

    def test_easy_verify_gives_nothing_without_a_trace(self) -> None:
        self.assertIsNone(self.model("post.xml", "E<> van.done && plane.done").easy_verify())

    def test_find_all_patterns_finds_both_ways(self) -> None:
        patterns = self.model("post.xml", "E<> bell.rung").find_all_patterns(max_patterns=5)
        self.assertCountEqual(
            [pattern.actions for pattern in patterns],
            [
                ["posted", "road", "arrived[0]", "doorbell"],
                ["posted", "air", "arrived[1]", "doorbell"],
            ],
        )

    def test_an_xml_trace_refers_only_to_what_it_defines(self) -> None:
        self.model("post.xml", "E<> bell.rung").verify(trace_path="trace.xml")
        elements = list(ElementTree.parse("trace_xtr1.xml").iter())
        defined = {element.get("id") for element in elements}
        values = {"id", "name", "value", "bound", "comp", "trace_options"}
        references = [text for it in elements for key, text in it.items() if key not in values]
        self.assertLessEqual(set(" ".join(references).split()), defined)
        self.assertEqual([element.tag for element in elements].count("transition"), 4)


def without_delays(trace: str) -> str:
    """A concrete text trace less each delay and the state after it."""
    return re.sub(r"\nDelay: .*\n\nState:\n.*\n", "", trace)
