import tomllib
from pathlib import Path

import pytest

from flowcomp_tools.simulation import emulator
from flowcomp_tools.toolchain import mpy
from host_tests.boards.stm32 import facts
from host_tests.boards.stm32.rig import ROOT, Rig

RUN_TESTS = """
module = __import__("host_tests.{}", None, None, ["*"])
names = [name for name in dir(module) if name.startswith("test_")]
for name in names:
    print(name)
    getattr(module, name)()
print(len(names))
"""


@pytest.mark.parametrize(
    "module",
    ["drivers.test_ads1220", "drivers.test_mb85rs", "boards.test_lwip"]
    + [f"boards.stm32.test_{name}" for name in ("board", "bus", "firmware", "period", "prover", "rs485")],
)
def test_the_same_tests_pass_on_micropython_where_an_interrupt_cannot_allocate(micropython, module):
    source = Path(ROOT, "host_tests", *module.split(".")).with_suffix(".py").read_text(encoding="utf-8")
    printed = micropython(RUN_TESTS.format(module), heap="32M")
    assert int(printed.split()[-1]) == source.count("\ndef test_")


def on_cortex_m7(source):
    """Runs it beside the models and both boards' files as they are deployed."""
    files = {"docs/reference/hardware.md": Path(ROOT, "docs/reference/hardware.md").read_bytes()}
    for name in facts.BOARDS:
        files |= mpy.firmware(name)
    for folder in "host_tests/drivers", "host_tests/boards/stm32":
        files |= {f"{folder}/{path.name}": path.read_bytes() for path in Path(ROOT, folder).glob("*.py")}
    return emulator.run_script(source, files, icount=False, heap=1 << 20)  # the models take most of it


@pytest.mark.target
@pytest.mark.parametrize("module", ["test_prover", "test_rs485"])
def test_the_interrupts_allocate_nothing_with_32_bit_integers_either(module):
    assert int(on_cortex_m7(RUN_TESTS.format("boards.stm32." + module)).split()[-1]) > 0


@pytest.mark.target
def test_the_nucleo_with_every_input_open_takes_under_36_kb_of_heap():
    """That includes what the models allocate for pins and chips, and the growth of the table of names."""
    printed = on_cortex_m7("""
import gc
from host_tests.boards.stm32.rig import Rig
rig = Rig("nucleo_h743zi2")
gc.collect()
before = gc.mem_alloc()
rig.start()
rig.run(0.4, 10)
gc.collect()
print(gc.mem_alloc() - before)
""")
    assert int(printed) < 36 * 1024


@pytest.mark.parametrize("name", facts.BOARDS)
def test_board_toml_offers_what_the_board_has(name):
    offer = tomllib.loads(Path(ROOT, "boards", name, "board.toml").read_text(encoding="utf-8"))
    inputs = {f"{kind}{n + 1}" for kind, count in offer["inputs"].items() for n in range(count)}
    inputs |= {f"pulse{n + 1}b" for n in range(offer["inputs"]["pulse"])}
    rig = Rig(name)
    site = {"site.cycle_ms": offer["max_cycle_ms"], "network.address": "dhcp" if offer["ethernet"] else None}
    board = rig.start(inputs, site)
    assert inputs == rig.inputs | {f"digital{n + 1}" for n in range(len(rig.wiring["Contacts"]))}
    assert offer["outputs"] == len(board.output_pins) == len(rig.wiring["Outputs"])
    assert offer["machine"] in rig.facts["machine"]
    assert (board.name, board.max_runs, board.max_cycle_ms) == (
        name,
        offer["max_runs"],
        offer["max_cycle_ms"],
    )
    assert (bool(board.listener), bool(board.prover)) == (offer["ethernet"], offer["prover"])
