"""The whole firmware as deployed, with 32-bit words, seen through its second UART."""

import hashlib
import json
import math
import random
import re
import shutil
import subprocess
import threading
import time
from contextlib import suppress
from itertools import count, pairwise

import pytest
from CoolProp.CoolProp import PropsSI
from pymodbus.client import ModbusSerialClient

from flowcomp.hosts import users
from flowcomp.records import formats
from flowcomp.settings import alarms
from flowcomp_tools import site as site_files
from flowcomp_tools.client import device, repl
from flowcomp_tools.client.device import DeviceRefused
from flowcomp_tools.deployment.slots import Release
from flowcomp_tools.errors import NoAnswer
from flowcomp_tools.site import boards
from host_tests.rig import LACT, PASSWORD, PROVER, plain_run
from host_tests.target import rig

pytestmark = pytest.mark.target

# The simulated plant: 500 bbl/h through a meter whose true factor is 1.002.
TRUE_FACTOR = 1.002
HERTZ = 500 / 3600 * 8400 / TRUE_FACTOR


def start(board, release):
    board.format(release.installed())
    rig.power_up(board)
    return rig.modbus(board)


def steady(board, computer, temperature, pressure):
    for line in "wander 0", f"temperature {temperature}", f"pressure {pressure}":
        assert " is " in board.command(line)
    wanted = pytest.approx((temperature, pressure), abs=1e-6)
    return rig.run_with(computer, lambda run: (run["temperature"], run["pressure"]) == wanted)


def mbpoll(board, kind, address, *more):
    """What it read, by address. A pty has no parity."""
    assert shutil.which("mbpoll"), "this needs mbpoll. On Debian: sudo apt-get install mbpoll"
    line = f"mbpoll -m rtu -P none -0 -1 -B -o 10 -t {kind} -r {address} {board.modbus}"
    done = subprocess.run([*line.split(), *map(str, more)], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return {int(at): float(value) for at, value in re.findall(r"^\[(\d+)\]:\s+(\S+)", done.stdout, re.M)}


def test_crude_is_corrected_as_11_1_says_from_a_live_densimeter(metering):
    with rig.modbus(metering) as computer:
        first = steady(metering, computer, 90, 200)
        last = rig.run_with(computer, lambda run: run["totals.pulses"] > first["totals.pulses"] + 1000)
        gained = [computer.run(1, ("totals.",))]
        rig.pulses(computer)
        gained.append(computer.run(1, ("totals.",)))
    # 11.1.6.1 without its small shift to the 1968 temperature scale.
    rise = 341.0957 / 876**2 * 30
    fp = math.exp(-1.9947 + 0.00013427 * 90 + (793920 + 2326 * 90) / 876**2) / 1e5
    assert last["ctpl"] == pytest.approx(math.exp(-rise * (1 + 0.8 * rise)) / (1 - fp * 200), abs=2e-5)
    assert last["base_density"] == pytest.approx(876, abs=1e-3) and not last["alarms"]
    pulses, gsv, nsv = (gained[1][f"totals.{k}"] - gained[0][f"totals.{k}"] for k in ("pulses", "gsv", "nsv"))
    assert gsv == pytest.approx(pulses / 8400 * 1.0012 * last["ctpl"], abs=2e-6)
    assert nsv == pytest.approx(gsv * 0.9975, abs=2e-6)


def test_propane_is_corrected_as_its_equation_of_state_says(board):
    run = plain_run(product="ngl", base_density=0.507, density_unit="rd")
    with start(board, rig.with_site(runs=[run])) as computer:
        live = steady(board, computer, 100, 300)
        rig.pulses(computer)
    line = PropsSI("D", "T", 310.928, "P", 314.696 * 6894.757, "Propane")
    assert live["ctpl"] == pytest.approx(line / PropsSI("D", "T", 288.706, "Q", 0, "Propane"), abs=1e-3)
    assert live["equilibrium_pressure"] == pytest.approx(195.237 - 14.696, abs=0.1)  # GPA TP-15
    assert not live["alarms"]


def test_mbpoll_and_a_bare_pymodbus_read_the_same_values_and_mbpoll_closes_a_batch(metering):
    with rig.modbus(metering) as computer:
        steady(metering, computer, 90, 200)
        rig.pulses(computer)
        metering.command("flow 0")
        total = rig.run_with(computer, lambda run: not run["frequency"]) and computer.run(1)["totals.pulses"]
    assert mbpoll(metering, "3:float", 0) == {0: pytest.approx(77.5146)}
    assert mbpoll(metering, "4:float", 1110, "-c", 2) == {1110: 90, 1112: 200}
    assert mbpoll(metering, "3:int", 1180) == {1180: total}
    assert len(mbpoll(metering, "3", 1100, "-c", 125)) == 125
    with ModbusSerialClient(metering.modbus, timeout=20) as client:
        words = client.read_holding_registers(1180, count=125).registers
        assert len(words) == 125 and client.convert_from_registers(words[:2], client.DATATYPE.UINT32) == total

    with pytest.raises(AssertionError, match="Write.*failed"):
        mbpoll(metering, "0", 910, 1)
    padded = PASSWORD.encode().ljust(32, b"\0")
    mbpoll(metering, "4", 9000, *(int.from_bytes(padded[at : at + 2]) for at in range(0, 32, 2)))
    mbpoll(metering, "0", 910, 1)
    with rig.modbus(metering) as computer:
        assert [ticket["closing"]["pulses"] for ticket in rig.records(computer, formats.TICKETS)] == [total]


def test_a_written_factor_is_kept_to_the_last_bit_and_a_sealed_one_is_refused(metering):
    factor = 1 + 1 / 3000
    with rig.modbus(metering) as computer, computer.logged_in(PASSWORD):
        computer.apply(computer.settings().changed([(1, "meter.meter_factor", factor)]))
        metering.seal(True)
        with pytest.raises(DeviceRefused, match="seal"):
            computer.apply(computer.settings().changed([(1, "meter.meter_factor", 1.0)]))
    rig.power_up(metering)
    with rig.modbus(metering) as computer:
        assert computer.run(1)["meter_factor"] == factor


def test_a_ticket_multiplies_out(metering):
    with rig.modbus(metering) as computer, computer.logged_in(PASSWORD):
        ctpl = steady(metering, computer, 90, 200)["ctpl"]
        metering.command("flow 100000")
        computer.command("close_batch", 1)
        rig.run_with(computer, lambda run: run["totals.iv"] > 50)
        assert computer.command("close_batch", 1) == 2
        ticket = rig.records(computer, formats.TICKETS)[1]
    result, pulses = ticket["result"], ticket["closing"]["pulses"] - ticket["opening"]["pulses"]
    assert (result["temperature"], result["pressure"], result["ctpl"]) == (90, 200, ctpl)
    assert result["iv"] == pytest.approx(pulses / 8400, abs=0.0101) and result["iv"] > 20
    assert result["gsv"] == pytest.approx(result["iv"] * round(ctpl * 1.0012, 5), abs=0.00501)
    assert result["nsv"] == pytest.approx(result["gsv"] * 0.9975, abs=0.00501)


@pytest.mark.parametrize("runs", [1, 8])
@pytest.mark.parametrize("board", [boards.load("nucleo_h743zi2")["heap"]], indirect=True)  # 8 runs fill 3/4
def test_a_proving_finds_the_meter_s_true_factor_with_heap_left_for_a_ticket(board, runs):
    prover = PROVER | {
        "prover.base_volume": 0.1,
        "prover.temperature.input": "rtd20",
        "prover.pressure.input": "loop20",
        "proving.flow_tolerance_percent": 100,  # a busy host stretches a cycle
    }
    site = rig.with_site(prover, runs=[plain_run(n, meter__k_factor=8400) for n in range(1, runs + 1)])
    with start(board, site) as computer, computer.logged_in(PASSWORD):
        steady(board, computer, 90, 200)
        computer.command("start_proving", runs)
        found = rig.eventually(lambda: not (now := computer.proving())["busy"] and now, 180)
        assert (found["runs_done"], found["pending_factor"]) == (5, TRUE_FACTOR), computer.site()["status"]
        computer.command("accept_proving", found["pending_report"])
        rig.run_with(computer, lambda run: run["meter_factor"] == TRUE_FACTOR, runs)
        assert rig.records(computer, formats.PROVINGS)[0]["run"] == runs
        assert computer.command("close_batch", runs) == 1
        computer.apply(computer.settings().changed([(1, "temperature.high", 120.0)]))
        assert computer.site()["status"] == ""


def test_the_wrap_of_either_tick_counter_changes_nothing(board):
    def sample():
        raw = computer.run(1, ("raw.",))
        return time.monotonic() - began, raw["raw.seconds"], computer.run(1)["totals.pulses"]

    board.format(rig.lact().installed())
    for lead in count(5, 10):  # seconds to the first wrap; more if the boot took longer than that
        board.kill()
        board.start_ticks_at(2**30 - lead * 10**6, 2**30 - (lead + 2) * 1000)
        began = time.monotonic()
        rig.power_up(board)
        with rig.modbus(board) as computer:
            samples = [sample()]
            if samples[0][0] < lead - 1:
                while samples[-1][1] < lead + 4:
                    samples.append(sample())
                    assert samples[-1][0] < lead + 120
                assert "watchdog_reset" not in rig.events(computer) and not computer.run(1)["alarms"]
                break
    assert all(a[1] <= b[1] <= b[0] and a[2] <= b[2] for a, b in pairwise(samples))
    first, last = samples[0], samples[-1]
    assert (last[2] - first[2]) / HERTZ == pytest.approx(last[1] - first[1], abs=3)
    with repl.connect(board.console) as console:
        assert console.run("import time; print(time.ticks_us() < 2**29 > time.ticks_ms())") == "True\n"


def test_power_cut_at_random_never_sets_a_total_back_nor_doubles_or_skips_a_ticket(metering):
    chance, issued, seen = random.Random(3), [], 0
    for _ in range(12):
        with rig.modbus(metering) as computer:
            assert computer.run(1)["totals.pulses"] >= seen
            computer.command("login", PASSWORD)
            issued.append(computer.command("close_batch", 1))
        cut = threading.Timer(chance.uniform(0.05, 0.8), metering.kill)
        cut.start()
        with suppress(NoAnswer), device.connect(metering.modbus, timeout=0.3) as computer:
            for _ in range(8):
                issued.append(computer.command("close_batch", 1))
                seen = computer.run(1, ("totals.",))["totals.pulses"]
        cut.join()
        rig.power_up(metering)

    with rig.modbus(metering) as computer:
        assert computer.run(1)["totals.pulses"] >= seen > 0
        stored = [
            computer.record(formats.TICKETS, n + 1) for n in range(computer.log(formats.TICKETS).newest)
        ]
        events = rig.events(computer)
    tickets = [formats.decode(data) for data in stored]
    issued = [number for number in issued if number]  # 0 is for a repeated close of an empty batch
    assert len(issued) > 12
    assert issued == sorted(set(issued)) and issued[-1] <= len(tickets) == events.count("batch_closed")
    assert events.count("power_up") == 13 and tickets[0]["opening"]["pulses"] == 0
    for data, (before, after) in zip(stored, pairwise(tickets), strict=False):
        assert after["opening"] == before["closing"]
        assert after["previous_hash"] == hashlib.sha256(data).digest()


def test_a_failed_self_test_is_served_over_modbus_and_leaves_the_store_alone(board, cli):
    board.format(rig.miscalculating().installed())
    rig.power_up(board, "flowcomp: not metering")
    with rig.modbus(board) as computer:
        assert computer.site()["alarms"] & alarms.NOT_METERING
    done = cli("read", board.modbus, "--json", "--timeout", 20, code=1)
    assert json.loads(done.stdout)["runs"] == [] and "self-test failed: MPMS 11.1.6.2" in done.stderr
    assert not any(board.store())


def test_a_user_signs_a_write_and_no_challenge_comes_again_after_a_power_cut(board):
    made = site_files.load(LACT, password=PASSWORD).changed(
        [(0, "user", [{"name": "ann", "role": "operator"}])]
    )
    challenges = []
    with start(board, Release.build("qemu_m7", made.encode())) as computer, computer.logged_in(PASSWORD):
        computer.set_password("ann", "a long password")
    for _ in range(2):
        rig.power_up(board)
        with rig.modbus(board) as computer:
            computer.command("challenge", "ann")
            challenges.append(computer.part(users.AREA)["challenge"])
    with rig.modbus(board) as computer, computer.logged_in("a long password", "ann"):
        computer.command("close_batch", 1)
        assert rig.records(computer, formats.EVENTS)[-1]["user"] == "ann"
    assert challenges[0] != challenges[1]
