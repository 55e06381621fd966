from math import isnan

from host_tests.boards.stm32.port import RTC_INFO
from host_tests.boards.stm32.rig import Rig, each_board
from host_tests.drivers.chips import refused


@each_board
def test_every_input_reads_the_signal_that_the_manual_wires_to_it(rig):
    rig.start()
    opening = rig.latch()
    for index, name in enumerate(sorted(rig.waves)):
        rig.waves[name].set(700 + 100 * index)
    rig.run(0.5)
    for name, value in rig.latch().items():
        if name.startswith("pulse"):
            assert 0 <= rig.waves[name].edges - (value - opening[name]) <= 1 and value > 300
        elif name.startswith("period"):
            assert abs(value - rig.waves[name].period / 1000) < 0.001
        else:
            expected = 100 + int(name[3:]) if name.startswith("rtd") else 4 + int(name[4:])
            assert abs(value - expected) < 1e-4, name
        assert rig.board.fault(name) == ""


@each_board
def test_a_failed_sensor_reads_nan_with_a_reason_and_the_count_goes_on(rig):
    board = rig.start(["pulse1", "period1", "rtd1", "rtd2", "loop3"])
    rig.waves["pulse1"].set(1000)
    rig.rtds[0].broken = "current"
    rig.converters[len(rig.rtds)].present = False
    rig.run(0.5)
    raw = rig.latch()
    assert raw["pulse1"] >= 500 and abs(raw["rtd2"] - 102) < 1e-4
    for name, words in ("period1", "no signal"), ("rtd1", "open"), ("loop3", "does not answer"):
        assert isnan(raw[name]) and words in board.fault(name)


@each_board
def test_20_khz_is_counted_exactly_with_no_interrupt_across_many_wraps(rig):
    board = rig.start([name for name in rig.waves if name.startswith("pulse")])
    for name in rig.used:
        rig.waves[name].set(20_000)
    for _ in range(40):
        rig.run(board.max_cycle_ms / 1000, every_ms=100)
        rig.latch()
    for name in rig.used:
        rig.waves[name].set(0)
    assert rig.latch() == {name: rig.waves[name].edges for name in rig.used}
    assert rig.waves["pulse1"].edges > 12 * 65536 and rig.mcu.interrupts == 0


@each_board
def test_a_count_wraps_at_the_width_that_the_board_states(rig):
    board = rig.start(["pulse1"])
    board._counters["pulse1"]._total = 2 ** board.counter_bits("pulse1") - 10
    rig.mcu.edge(rig.wiring["pulse1"][0], True, 25, 0)
    assert rig.latch()["pulse1"] == 15


@each_board
def test_the_watchdog_bites_before_a_counter_wraps_and_outlasts_the_longest_cycle(rig):
    board = rig.start([])
    assert rig.watchdog_ms > 10_000, "the rest of the boot must fit"
    board.feed_watchdog()
    slowest, fastest = rig.facts["watchdog_hertz"]
    assert rig.watchdog_ms * 32000 / slowest < 65535 / 20
    assert rig.watchdog_ms * 32000 / fastest > board.max_cycle_ms + 150


@each_board
def test_stalls_on_both_sides_of_a_feed_lose_no_pulse(rig):
    board = rig.start(["pulse1"])
    rig.waves["pulse1"].set(20_000)
    rig.latch()
    rig.mcu.run(3.2e9)
    board.feed_watchdog()
    rig.mcu.run(3.2e9)
    rig.waves["pulse1"].set(0)
    assert rig.latch()["pulse1"] == rig.waves["pulse1"].edges >= 128_000


@each_board
def test_nothing_feeds_the_watchdog_unasked(rig):
    board = rig.start()
    rig.run(0.1)
    rig.latch()
    board.idle()
    assert len(rig.feeds) == 1  # at the start
    board.feed_watchdog()
    assert len(rig.feeds) == 2


@each_board
def test_each_new_timeout_holds_at_once_though_the_watchdog_had_nearly_run_out(rig):
    rig.watchdog.set_timeout(30_000)  # as a host leaves it before a soft reset
    rig.watchdog.feed()
    rig.mcu.run(29e9)
    board = rig.start([])
    assert 29_900 < rig.watchdog.left_ms() <= 30_000
    board.feed_watchdog()
    assert abs(rig.watchdog.left_ms() - board.watchdog_ms) < 1


@each_board
def test_a_clock_without_its_crystal_is_inexact(rig):
    for crystal in RTC_INFO:
        fresh = Rig(rig.name)
        fresh.crystal = crystal
        assert fresh.boot().clock_inexact == (crystal not in ("starts", "was running")), crystal


@each_board
def test_a_site_that_does_not_fit_is_refused_before_the_watchdog_starts(rig):
    refused(ValueError, "site.cycle_ms: 2001 is too long", rig.start, [], {"site.cycle_ms": 2001})
    refused(ValueError, "has no input rtd7", rig.start, ["pulse1", "rtd7"])
    assert rig.watchdog_ms is None


@each_board
def test_a_contact_reads_1_while_it_is_closed_to_ground(rig):
    raw = {f"digital{n + 1}": None for n in range(len(rig.wiring["Contacts"]))}
    board = rig.start(raw)
    for n, pin in enumerate(rig.wiring["Contacts"]):
        rig.mcu.levels[pin] = 0
        board.latch(raw)
        assert [raw[name] for name in sorted(raw)] == [int(i <= n) for i in range(len(raw))]


@each_board
def test_each_output_has_its_own_pin_and_is_low_before_the_start_and_once_released(rig):
    pins, board = rig.wiring["Outputs"], rig.boot()
    assert [rig.outputs[pin] for pin in pins] == [0] * len(pins)
    for n in range(len(pins)):
        board.output(f"output{n + 1}")(True)
        assert [rig.outputs[pin] for pin in pins] == [int(i <= n) for i in range(len(pins))]
    board.release_outputs()
    assert [rig.outputs[pin] for pin in pins] == [0] * len(pins)


@each_board
def test_the_store_clock_and_seal_work_before_the_start(rig):
    board = rig.boot()
    board.store.write(512 * 1024 - 2, b"flow")
    assert (rig.frams[0].memory[-2:], rig.frams[1].memory[:2]) == (b"fl", b"ow")
    assert board.time() == 1420070400  # 2015: never set
    assert not board.sealed()
    rig.mcu.levels[rig.wiring["Seal switch"][0]] = 0
    assert board.sealed()
    assert [rig.outputs[pin] for pin in rig.wiring["Launch forward"]] == [0, 0]


@each_board
def test_the_clock_is_set_and_read_in_seconds_since_1970(rig):
    board = rig.boot()
    board.set_time(1835481598)
    assert rig.clock_fields == (2028, 2, 29, 2, 23, 59, 58, 0)  # a Tuesday
    rig.mcu.run(5e9)
    assert board.time() == 1835481603
    refused(ValueError, "2000 to 2099", board.set_time, 4102444800)


@each_board
def test_the_cause_of_a_reset_is_named(rig):
    for cause, name in (0, "reset"), (1, "power"), (2, "reset"), (3, "watchdog"):
        rig.reset_cause = cause
        assert rig.boot().reset_cause == name


@each_board
def test_a_locked_console_ignores_ctrl_c(rig):
    rig.boot().lock_console(True)
    assert rig.interrupt_character == -1
    rig.board.lock_console(False)
    assert rig.interrupt_character == 3


@each_board
def test_measured_resistors_replace_the_nominal_ones(rig):
    rig.rtds[0].reference_ohms, rig.loops[0].ohms = 3002.0, 75.1
    rig.start(["rtd1", "loop1"], {"board.rtd_reference_ohms": 3002.0, "board.loop_shunt_ohms": 75.1})
    rig.run(0.4)
    raw = rig.latch()
    assert abs(raw["rtd1"] - 101) < 1e-4 and abs(raw["loop1"] - 5) < 1e-4


@each_board
def test_a_site_without_a_prover_has_none_and_still_reads_its_densimeter(rig):
    assert rig.start(["period1"], prover=False).prover is None
    rig.waves["period1"].set(800)
    rig.run(0.4)
    assert abs(rig.latch()["period1"] - 1250) < 0.001


def test_ethernet_stays_off_without_an_address():
    rig = Rig("nucleo_h743zi2")
    assert rig.start([]).listener is None and not rig.lan.up


def test_ethernet_listens_at_once_with_dhcp_or_a_fixed_address():
    for address, fixed in ("dhcp", None), ("192.0.2.7", ("192.0.2.7", "255.255.255.0", "192.0.2.1")):
        rig = Rig("nucleo_h743zi2")
        board = rig.start(
            [], {"network.address": address, "network.gateway": "192.0.2.1", "network.port": 5020}
        )
        assert board.listener and rig.lan.up and rig.listened == [("0.0.0.0", 5020)]
        assert (rig.lan.fixed and rig.lan.fixed[:3]) == fixed


def test_metering_starts_even_if_ethernet_does_not():
    rig = Rig("nucleo_h743zi2")
    rig.lan.broken = True
    board = rig.start(["pulse1"], {"network.address": "dhcp"})
    assert board.listener is None and board.serial and rig.latch() == {"pulse1": 0}


@each_board
def test_a_pt1000_is_read_beside_a_pt100(rig):
    rig.rtds[1].ohms, rig.rtds[1].reference_ohms = 1385.055, 15003.0
    run = {"temperature.input": "rtd1", "temperature.r0": 100.0}
    run |= {"densimeter.temperature.input": "rtd2", "densimeter.temperature.r0": 1000.0}
    rig.start(["rtd1", "rtd2"], {"board.pt1000_reference_ohms": 15003.0}, runs=[run])
    raw = rig.latch()
    assert abs(raw["rtd1"] - 101.0) < 1e-4 and abs(raw["rtd2"] - 1385.055) < 1e-3
