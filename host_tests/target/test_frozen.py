"""The emulated board with the firmware frozen into its interpreter."""

import ast
import struct
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import flowcomp
from flowcomp_tools import paths
from flowcomp_tools.client import repl
from flowcomp_tools.selftest import cases
from flowcomp_tools.selftest.replay import replay
from flowcomp_tools.simulation import emulator, emulator_build
from flowcomp_tools.toolchain import mpy
from flowcomp_tools.toolchain.freezing import Frozen

pytestmark = pytest.mark.target


def test_it_says_what_it_is_and_needs_no_files():
    source = """
import os, flowcomp_frozen as it, flowcomp.app, boards.qemu_m7.board
print(it.BOARD, it.VERSION, it.CHECKSUM.hex(), *os.listdir())
"""
    expected = ["qemu_m7", flowcomp.__version__, Frozen.build("qemu_m7").checksum.hex(), "script.py"]
    assert emulator.run_script(source, frozen=True).split() == expected


def test_every_example_of_the_standards_passes(tmp_path):
    with emulator.Emulator(tmp_path, frozen=True) as board:
        board.start()
        with repl.connect(board.console, patience=60) as console:
            outcomes = list(replay(cases.load(), console.run))
    assert len(outcomes) == len(cases.load()) > 0
    assert [(one.case.id, one.faults) for one in outcomes if one.faults] == []


def test_the_long_literals_of_the_standards_are_in_the_image_bit_for_bit():
    """The examples would pass with a last bit wrong. CPython reads the literals here."""
    image = emulator_build.interpreter(frozen=True).read_bytes()
    trees = (ast.parse(file.read_bytes()) for file in (paths.PACKAGE / "mpms").glob("*.py"))
    values = {node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    long = {value for value in values if isinstance(value, float) and len(repr(value)) > 9}
    assert 0.9991657784 in long
    assert {
        x for x in long if struct.pack("<d", x) not in image and struct.pack("<d", -x) not in image
    } == set()


def test_two_builds_at_once_each_get_their_own_firmware_and_compile_nothing_else():
    folder = emulator_build.interpreter(frozen=True).parent
    firmware, marks = Frozen.build("qemu_m7"), [uuid.uuid4().hex for _ in range(2)]

    def build(mark):
        code = mpy.compile_module("mark.py", f"MARK = {mark!r}", "armv7emdp", frozen=True)
        changed = replace(firmware, files=firmware.files | {"modules/mark.mpy": code})
        built = emulator_build._with_firmware(folder, changed)
        image = built.read_bytes()
        built.unlink()
        return [one for one in marks if one.encode() in image]

    build("so that the objects are there")
    machine = folder / "tree/port/build/py/vm.o"
    compiled = machine.stat().st_mtime_ns
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(build, marks)) == [[mark] for mark in marks]
    assert machine.stat().st_mtime_ns == compiled
