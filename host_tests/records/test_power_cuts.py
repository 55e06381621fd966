import random
import time

import pytest

from flowcomp.records import formats, opening
from flowcomp.records.ledger import Ledger
from flowcomp_tools.client import device
from flowcomp_tools.simulation.simulator import Simulator
from host_tests import rig
from host_tests.outputs import skid
from host_tests.records import books, cuts
from host_tests.virtual import Board, PowerCut, Store

SITE = rig.settings(runs=[rig.plain_run()]).encode()


@pytest.mark.parametrize("step", cuts.STEPS)
def test_a_cut_after_any_byte_leaves_the_old_state_or_the_new_and_so_does_one_in_recovery(step):
    in_step, in_recovery = cuts.cut_step(step, SITE, thorough=True)
    assert in_step > 400 and in_recovery > 5000


@pytest.mark.parametrize("step", cuts.OUTPUT_STEPS)
def test_a_cut_leaves_what_the_outputs_keep_old_or_new(step):
    site = skid.made(skid.SAMPLER | skid.COUNTER | skid.DIVERT).encode()
    assert cuts.cut_step(step, site, 11)[0] > 200


@pytest.mark.parametrize("fill", [b"\x00", b"\xff"])
def test_a_cut_after_any_byte_of_the_first_boot_does_not_pass_for_damage(fill):
    assert cuts.cut_first_boot(SITE, fill, 1 if fill == b"\x00" else 13) > 400


def test_a_cut_after_any_byte_of_a_reset_leaves_the_store_unreadable_or_new():
    assert cuts.cut_reset(SITE) > 4000


def test_micropython_survives_the_cuts_too(micropython):
    source = f"""
from host_tests.records import cuts
site = bytes.fromhex("{SITE.hex()}")
print("=", cuts.cut_step("checkpoint", site)[0], cuts.cut_step("month_end", site, 7)[0])
print("=", cuts.cut_first_boot(site, b"\\xff", 97), cuts.cut_reset(site, 97))
"""
    said = [line.split()[1:] for line in micropython(source, heap="16M").splitlines() if line[0] == "="]
    assert len(said) == 2 and all(int(count) > 100 for counts in said for count in counts)


def test_a_total_that_was_published_never_goes_back_however_many_cuts_follow():
    chance, store = random.Random(1), Store()
    site = rig.settings(runs=[rig.plain_run(n, ticket__schedule="daily") for n in (1, 2)])
    clock, published, issued = cuts.MARCH_31_2350, [[0] * 12] * 2, 0
    for life in range(300):
        store.budget = chance.choice([None] if not life else [500, 5000, 50000])
        store.budget = store.budget and chance.randrange(store.budget)
        board = Board(store, clock, 2)
        try:
            running = rig.Rig(site, board)
            for _ in range(40):
                counts = [running.read(1000 * n + 500, "Q", 12) for n in (1, 2)]
                assert all(a >= b for n in (0, 1) for a, b in zip(counts[n], published[n], strict=True))
                published = counts
                assert running.ledger.logs[formats.TICKETS].newest >= issued
                issued = running.ledger.logs[formats.TICKETS].newest
                assert not {"totals_not_restored", "record_damaged"} & set(running.alarms(0))
                running.run(600, 600)
                if chance.random() < 0.05:
                    running.login().command("close_batch", 2)
        except PowerCut:
            pass
        clock = board.time() + chance.choice([0, 5, 4000])
    store.budget = None
    books.balance(rig.Rig(site, Board(store, clock, 2)).ledger)
    assert issued > 20 and published[0][0] > 10**7


def test_the_simulator_killed_at_random_loses_nothing_that_it_had_told(tmp_path):
    chance, site = random.Random(2), rig.settings({"site": {"cycle_ms": 50}})
    told = tickets = 0
    for _ in range(6):
        with Simulator(site, tmp_path) as simulator, device.connect(simulator.tcp) as meter:
            assert simulator.micropython and simulator.said[-1] == "flowcomp: metering"
            assert meter.run(1, ("counts.",))["counts.pulses"] >= told
            assert meter.log(formats.TICKETS).newest in (tickets, tickets + 1)
            meter.command("login", rig.PASSWORD)
            before = told
            while told == before:
                told = meter.run(1, ("counts.",))["counts.pulses"]
            tickets = meter.command("close_batch", 1)
            _close_without_waiting(simulator, meter, chance.uniform(0, 0.004))
    store = Store()
    store.data = bytearray((tmp_path / "store").read_bytes())
    ledger = Ledger(store, 8)
    assert "checkpoint_lost" not in opening.restore(ledger)
    books.balance(ledger)
    assert tickets >= 6 and ledger.accounts[0].totals.counts()[0] >= told


def _close_without_waiting(simulator, meter, seconds):
    """Kill it about when it is writing one more ticket."""
    meter._client.write_register(9023, 1, no_response_expected=True)
    time.sleep(seconds)
    simulator.process.kill()
