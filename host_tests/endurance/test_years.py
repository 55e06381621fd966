"""Three weeks of a LACT's life, or with `make endurance` ten years. Both pass 2³¹ seconds, in 2038."""

import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from flowcomp.records import formats
from flowcomp_tools.records import archive, verifying
from host_tests.endurance import skid
from host_tests.rig import Rig
from host_tests.tools.records import history
from host_tests.virtual import Board, Store

FIRST, LAST = ((2030, 1, 1), (2040, 1, 1)) if skid.LONG else ((2038, 1, 10), (2038, 2, 2))
CHICAGO, K_FACTOR, STEP = ZoneInfo("America/Chicago"), 8400, 1800


def test_every_pulse_is_in_one_hour_one_day_and_one_ticket_and_the_records_verify(tmp_path):
    start, end = (int(datetime(*day, tzinfo=UTC).timestamp()) for day in (FIRST, LAST))
    chance, file, sent = random.Random(1), tmp_path / "years.sqlite", 0
    site = skid.made(meter__k_factor=K_FACTOR, sampler__volume_per_grab=700)

    def powered_up(store, time):
        board = Board(store, time, max_runs=1)
        board.forced["pulse1"] = chance.getrandbits(32)
        return Rig(site, board)

    rig, collected = powered_up(Store(1 << 20), start), start
    while rig.board.time() < end:
        pulses, forced = chance.randrange(3_000_000) * (chance.random() < 0.8), rig.board.forced
        forced["pulse1"], sent = (forced["pulse1"] + pulses) % 2**32, sent + pulses
        rig.run(STEP, STEP)
        forced.pop("rtd1", None)
        luck = chance.random()
        if luck < 0.0001:  # so that some lives last for years
            rig = powered_up(rig.board.store, rig.board.time() + chance.randrange(3 * 3600))
        elif luck < 0.003:
            forced["rtd1"] = 1e5
        elif luck < 0.006:
            rig.login().command("close_batch", 1)
        if rig.board.time() - collected > 20 * 86400:
            collected = rig.board.time()
            assert history.collect(rig, file).losses == []
    rig.login().command("close_batch", 1)
    history.collect(rig, file)

    with archive.opened(file) as records:
        verdict = verifying.verify(records)
    assert verdict.problems == []
    tickets, hours, days = (list(verdict.logs[log].values()) for log in (formats.TICKETS, 5, 6))
    account = rig.ledger.accounts[0]
    assert sum(t["closing"]["pulses"] - t["opening"]["pulses"] for t in tickets) == sent
    assert sum(t["result"]["iv"] for t in tickets) == pytest.approx(sent / K_FACTOR, abs=0.006)
    assert sum(t["grabs"] for t in tickets) == sent // (700 * K_FACTOR)
    for periods, still_open in ((hours, account.hour), (days, account.day)):
        assert sum(period["passed"]["pulses"] for period in periods) == still_open.opening[0] > 0
    closes = [datetime.fromtimestamp(day["time"], CHICAGO) for day in days]
    assert {f"{close:%H:%M:%S}" for close in closes} == {"07:00:00"}
    assert [close.toordinal() for close in closes] == [closes[0].toordinal() + n for n in range(len(days))]
    assert len(days) == (end - start) // 86400
    print(f"\n{sent:,} pulses, {len(hours):,} hours, {len(days):,} days, {len(tickets):,} tickets")
