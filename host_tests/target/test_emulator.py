"""The emulated board itself, so that the other tests and the benchmarks can trust it."""

import pytest

from flowcomp_tools.client import repl
from flowcomp_tools.errors import BadInput
from flowcomp_tools.simulation import emulator
from host_tests.target import rig

pytestmark = pytest.mark.target


def test_it_has_32_bit_words_and_64_bit_floats():
    source = "import struct, sys\nprint(sys.maxsize, struct.pack('>d', float(1) / 3).hex())"
    assert emulator.run_script(source).split() == ["2147483647", "3fd5555555555555"]


def test_a_microsecond_is_a_thousand_instructions():
    source = """
import time
@micropython.asm_thumb
def spin(r0):
    label(again)
    sub(r0, 1)
    bne(again)
start = time.ticks_us()
spin(5_000_000)
print(time.ticks_us() - start)
"""
    assert int(emulator.run_script(source)) == pytest.approx(10_000, abs=5)


def test_an_exception_on_the_board_comes_with_its_place_and_the_output_before_it():
    with pytest.raises(repl.BoardError, match=r'(?s)so far.*"work", line 2.*ZeroDivisionError'):
        emulator.run_script("print('so far')\nimport work", {"work.py": "\n1 / 0"})


def test_the_watchdog_restarts_a_board_that_does_not_feed_it(board):
    main = b"import machine\nprint('bitten:', machine.reset_cause() == machine.WDT_RESET)\n"
    board.format({"main.py": main + b"machine.WDT(timeout=300)\nwhile True: pass"})
    assert rig.power_up(board, "bitten: True") == ["bitten: False", "bitten: True"]


def test_as_on_an_stm32_a_new_timeout_changes_the_step_and_only_a_feed_reloads_the_count():
    source = f"""
import machine, time
machine.WDT(timeout=2800)
{rig.PRINT_WATCHDOG_MS}
machine.WDT(timeout=2800).feed()
time.sleep_ms(300)
watchdog = machine.WDT(timeout=30000)
{rig.PRINT_WATCHDOG_MS}
watchdog.feed()
{rig.PRINT_WATCHDOG_MS}
"""
    # Steps of 1 ms from the top of 12 bits; 2,500 of them left, now of 8 ms; 3,744 of 8 ms.
    left = [int(line) for line in emulator.run_script(source).split()]
    assert left == pytest.approx([4096, 20_000, 29_952], rel=0.05)


def test_a_host_that_holds_the_watchdog_has_the_whole_time_at_once(board):
    board.start()
    with repl.connect(board.console, patience=60) as console:
        console.run("import machine; machine.WDT(timeout=16400).feed()")  # the same step as for 30 s
        unfed = console._transport.exec
        console.hold_watchdog()
        assert int(unfed(rig.PRINT_WATCHDOG_MS)) > 20_000


@pytest.mark.parametrize("asked", [{}, {"heap": 100_000}, {"heap": 468_808}, {"heap": 1 << 20}])
def test_the_heap_is_a_pyboard_s_unless_another_is_asked_for(asked):
    usable = int(emulator.run_script("import gc; print(gc.mem_alloc() + gc.mem_free())", **asked))
    assert 0.97 < usable / asked.get("heap", 395_676) < 0.98  # the collector takes 3 bits for 16 bytes


@pytest.mark.parametrize("heap", [0, (1 << 20) + 1])
def test_a_heap_that_the_board_cannot_have_is_refused(tmp_path, heap):
    with pytest.raises(BadInput, match="heap: .* outside"):
        emulator.Emulator(tmp_path, heap=heap)


def test_output_that_nobody_reads_does_not_stop_the_board(board):
    main = b"import mps2\nfor _ in range(2000): print('x' * 99)\nmps2.kept_ram()[0x400000] = 7"
    board.format({"main.py": main})
    board.start()
    rig.eventually(lambda: board.store()[0] == 7)


def test_two_emulators_cannot_share_a_folder(board, tmp_path):
    with pytest.raises(BadInput, match="another emulated board"):
        emulator.Emulator(tmp_path / "board")


def test_a_file_that_is_not_a_board_s_memory_is_left_alone(tmp_path):
    (tmp_path / "board.ram").write_text("mine")
    with pytest.raises(BadInput, match="not an emulated board's memory"):
        emulator.Emulator(tmp_path)
    assert (tmp_path / "board.ram").read_text() == "mine"
