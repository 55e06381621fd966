"""The sampler and the remote counters, in the whole firmware."""

import random

import pytest

from flowcomp.metering.totals import TOTALS
from flowcomp.outputs import sampler
from flowcomp.records import formats
from flowcomp.settings import counter
from host_tests.outputs.skid import COUNTER, SAMPLER, Skid, made
from host_tests.rig import Refusal

PARCEL = {
    "sampler.output": "output1",
    "sampler.parcel_volume": 75000,
    "sampler.container_volume": 8,
    "sampler.grab_ml": 1.5,
}


def grabs(skid):
    """All, the batch's, the container's and those that wait."""
    return skid.read(53400, "I", 4)


def test_a_grab_is_taken_for_each_volume_of_gross_and_not_a_pulse_sooner():
    skid = Skid(made(SAMPLER | {"meter.meter_factor": 1.25})).flow(1.599, 1)
    assert skid.strokes(1) == 0
    assert skid.flow(0.001, 1).strokes(1) == 1
    assert grabs(skid.flow(3.3, 2)) == [3, 3, 3, 0] and skid.strokes(1) == 3 and not skid.on(1)


def test_a_grab_that_is_exactly_due_is_not_held_back_by_the_noise_of_summing():
    skid = Skid(made(SAMPLER | {"meter.k_factor": 8400, "sampler.volume_per_grab": 0.07}))
    for cycle in range(1, 501):
        skid.board.forced["pulse1"] += 49  # 588 pulses make a grab
        assert grabs(skid.run(0.25))[0] == cycle // 12


def test_the_remainder_is_carried_through_any_number_of_power_cuts():
    chance, skid, pulses, strokes = random.Random(3), Skid(made(SAMPLER)), 0, 0
    for _ in range(25):
        more = chance.randrange(3000)
        pulses += more
        strokes += skid.flow(more / 1000, 1.5).strokes(1)
        skid = skid.cut()
        assert grabs(skid)[0] == strokes == pulses // 2000


def test_grabs_that_wait_at_a_power_cut_are_counted_and_not_taken_afterwards():
    skid = Skid(made(SAMPLER)).flow(6)
    assert grabs(skid) == [3, 3, 3, 2]
    skid = skid.cut().watch(3)
    assert (grabs(skid), skid.strokes(1)) == ([3, 3, 3, 0], 0)


def test_a_new_volume_carries_the_share_of_a_grab_over_and_sets_off_no_burst():
    skid = Skid(made(SAMPLER)).flow(5, 2).login()
    skid.set("sampler.volume_per_grab", "d", 0.1)
    assert skid.flow(0.049, 1).strokes(1) == 2
    assert grabs(skid.cut().flow(0.001, 1))[0] == 3


def test_a_ticket_has_its_batch_s_grabs_and_the_remainder_goes_to_the_next():
    skid = Skid(made(SAMPLER)).flow(5, 2).login()
    skid.command("close_batch", 1)
    skid = skid.cut().flow(1, 1).login()
    assert grabs(skid) == [3, 1, 3, 0]
    skid.command("close_batch", 1)
    skid.command("revise_ticket", 1, 860.0, *[float("nan")] * 3)
    skid = skid.cut(made({})).flow(9).login()
    skid.command("close_batch", 1)
    assert [t["grabs"] for t in skid.records(formats.TICKETS)] == [2, 1, 2, formats.NO_GRABS]
    assert "outputs" not in skid.ledger.kept
    assert grabs(skid.flow(9).cut(made(SAMPLER)).flow(2.5)) == [1, 1, 1, 0]


def test_flow_in_maintenance_mode_is_not_sampled():
    skid = Skid(made(SAMPLER)).login()
    skid.command("start_maintenance", 1)
    assert skid.flow(7, 2).strokes(1) == 0


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"sampler.highest_flow": 4000, "sampler.grabs_per_minute": 15}, 4.5),  # MPMS 8.2's worksheet
        ({}, 3.8),  # 75,000 bbl in 20,188 grabs is 3.715
        ({"units": "metric", "sampler.parcel_volume": 100, "sampler.grab_ml": 0.8}, 0.01),
    ],
)
def test_the_volume_is_worked_out_from_the_parcel_the_grab_and_the_container(more, expected):
    site = made(PARCEL | more)
    assert sampler.volume_per_grab(site, site.runs[0]) == expected


def test_a_full_container_is_an_alarm_until_it_is_emptied():
    skid = Skid(made(SAMPLER | {"sampler.grab_ml": 1000, "sampler.container_volume": 1})).flow(4, 2)
    assert skid.alarms() == [] and skid.read(53416, "d") == pytest.approx(200 / 3)
    skid = skid.flow(2, 1).cut().watch(1)
    assert skid.alarms() == ["sampler_full"]
    with pytest.raises(Refusal, match="log in"):
        skid.command("empty_container", 1)
    skid.login().command("empty_container", 1)
    assert skid.watch(1).alarms() == [] and grabs(skid.cut()) == [3, 3, 0, 0]
    assert [e["old"] for e in skid.records(formats.EVENTS) if e["kind"] == "container_emptied"] == [3]


def test_grabs_faster_than_the_sampler_are_an_alarm_and_are_caught_up():
    skid = Skid(made(SAMPLER | {"sampler.grabs_per_minute": 30}))
    for _ in range(5):
        assert skid.flow(2, 2).alarms() == []
    for _ in range(8):
        skid.flow(2, 1)
    assert skid.alarms() == ["sampler_rate"] and skid.strokes(1) == 9
    assert skid.watch(10).alarms() == [] and skid.strokes(1) == 13


def test_a_counter_can_follow_every_total():
    assert list(counter.TOTALS + counter.TOTALS_APART) == [total[0] for total in TOTALS]


def test_two_counters_follow_their_own_totals_with_pulses_shorter_than_a_cycle():
    second = {"second_counter": {"output": "output5", "total": "pulses", "per_pulse": 300}}
    skid = Skid(made(COUNTER | second | {"counter.pulse_ms": 20, "meter.meter_factor": 1.1})).flow(1)
    levels = "".join("_#"[skid.run(0.01, 0.01).on(2)] for _ in range(50))
    assert levels == "#__" + "##__" * 10 + "_" * 7
    assert skid.read(53700, "I", 4) == [11, 0, 3, 0] and skid.strokes(5) == 3


def test_a_backlog_is_an_alarm_and_no_pulse_of_it_is_lost_in_a_power_cut():
    skid = Skid(made(COUNTER)).flow(8, 2.6)
    assert skid.alarms() == ["counter_backlog"]
    sent, skid = skid.strokes(2), skid.cut().watch(9)
    assert 80 <= sent + skid.strokes(2) <= 90  # those of the last second may come twice
    assert skid.read(53700, "I", 2) == [80, 0] and skid.alarms() == []
    assert skid.cut().watch(1).strokes(2) == 0


def test_a_counter_that_keeps_up_costs_no_commit():
    skid = Skid(made(COUNTER)).watch(3)
    generation = skid.ledger.generation
    for _ in range(20):
        skid.flow(0.2)
    assert skid.watch(1).strokes(2) == 40 and skid.ledger.generation == generation


def test_pulses_wait_while_the_output_is_forced():
    skid = Skid(made(COUNTER)).login()
    skid.command("force_output", 2, 0, 2)
    assert skid.flow(0.5, 1.5).strokes(2) == 0
    assert skid.watch(2).strokes(2) == 5


def test_enron_and_a_site_s_own_block_serve_the_grabs():
    block = [{"start": 2000, "values": ["sampler1.grabs:uint32"]}]
    skid = Skid(made(SAMPLER | COUNTER, {"modbus.dialect": "enron", "modbus.block": block})).flow(2, 3)
    assert skid.read(2000, "I", function=3) == 1
    longs = skid.ask(bytes([3]) + (5061).to_bytes(2) + (11).to_bytes(2))[2:]
    assert list(longs[3::4]) == [1, 1, 1, 0, 20, 0, 0, 0, 0, 0, 0]
