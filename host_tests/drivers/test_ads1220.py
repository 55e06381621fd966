from math import isnan

from flowcomp.drivers import ads1220
from host_tests.drivers.chips import Ads1220, Bus, Pt100, Shunts


class Bench:
    """One chip and its driver. The millisecond count wraps 0.2 s in."""

    def __init__(self, circuit, driver, *args, mains_hz=60, idle=0xFF):
        self.ms = 0
        self.circuit = circuit
        self.chip = Ads1220(circuit, lambda: self.ms / 1000)
        self.bus = Bus([self.chip], 1, 500_000, idle)
        self.driver = driver(self.bus, self.chip.select, lambda: (self.ms - 200) % 2**30, mains_hz, *args)

    def run(self, ms, channel=0):
        """What was read at each millisecond."""
        readings = []
        for _ in range(ms):
            self.ms += 1
            moved = self.bus.bytes_moved
            self.driver.poll()
            assert self.bus.bytes_moved - moved <= 16, "a poll must be short"
            readings.append(self.driver.read(channel))
        return readings

    def fails(self, words, channel=0):
        assert isnan(self.run(600, channel)[-1])
        assert words in self.driver.fault(channel), self.driver.fault(channel)


def rtd(ohms=109.7347, **options):
    return Bench(Pt100(ohms), ads1220.Rtd, 3000.0, **options)


def loops(milliamps, channels=(0, 1, 2, 3), **options):
    return Bench(Shunts(milliamps), ads1220.Loops, 75.0, channels, **options)


def test_a_pt100_reads_to_a_tenth_of_a_milliohm_despite_offset_leads_and_excitation_error():
    for ohms in 80.3063, 100.0, 100.0004, 138.5055, 280.9775:  # IEC 60751 at -50, 0, 0.001, 100 and 500 C
        assert abs(rtd(ohms).run(330)[-1] - ohms) < 1e-4


def test_a_measured_reference_and_shunt_are_used():
    assert abs(Bench(Pt100(100.0, 3001.5), ads1220.Rtd, 3001.5).run(330)[-1] - 100.0) < 1e-4
    assert abs(Bench(Shunts([12.0] * 4, 74.9), ads1220.Loops, 74.9, [0]).run(330)[-1] - 12.0) < 1e-5


def test_there_is_no_value_before_the_first_checked_round():
    bench = rtd()
    assert all(isnan(value) for value in bench.run(320))
    assert bench.driver.fault(0) == "no reading yet"


def test_a_lead_that_breaks_and_mends_at_any_moment_never_gives_a_wrong_value():
    for lead, words in ("current", "current lead is open"), ("sense", "sense lead open"):
        for moment in range(330, 550, 27):
            bench = rtd()
            readings = bench.run(moment)
            bench.circuit.broken = lead
            readings += bench.run(500)
            assert isnan(readings[-1]) and words in bench.driver.fault(0)
            bench.circuit.broken = None
            readings += bench.run(700)
            assert not isnan(readings[-1])
            assert all(isnan(value) or abs(value - 109.7347) < 1e-4 for value in readings), (lead, moment)


def pt1000(ohms, fitted=15000.0):
    return Bench(Pt100(ohms, fitted), ads1220.Rtd, 15000.0, True)


def test_a_pt1000_reads_to_a_milliohm_and_its_faults_are_found():
    for ohms in 185.2008, 803.063, 1000.0, 1385.055, 3137.08:  # IEC 60751 at -200, -50, 0, 100 and 600 C
        assert abs(pt1000(ohms).run(330)[-1] - ohms) < 1e-3
    pt1000(3160.0).fails("over range")
    for lead in "current", "sense":
        bench = pt1000(1000.0)
        bench.circuit.broken = lead
        bench.fails("open")


def test_an_rtd_on_the_other_kinds_circuit_gives_no_value():
    rtd(1000.0).fails("over range")
    pt1000(1000.0, 3000.0).fails("open")
    Bench(Pt100(1000.0, 15000.0), ads1220.Rtd, 3000.0).fails("too large")


def test_the_range_ends_at_328_ohms_and_nothing_beyond_it_gives_a_value():
    assert abs(rtd(327.9).run(330)[-1] - 327.9) < 1e-4
    for ohms in 328.1, 330.0, 350.0, 374.9, 375.1, 500.0:
        bench = rtd()
        bench.run(330)
        bench.circuit.ohms = ohms
        assert all(isnan(value) or abs(value - 109.7347) < 1e-4 for value in bench.run(300)), ohms
        bench.fails("over range")


def test_a_short_or_crossed_sense_leads_give_no_value():
    for ohms in 0.0, -109.7347, -1000.0:
        rtd(ohms).fails("crossed")


def test_each_loop_reads_its_own_current_past_both_namur_limits():
    currents = [3.5, 12.3456, 20.0, 22.0]
    bench = loops(currents)
    bench.run(380)
    for channel, current in enumerate(currents):
        assert abs(bench.driver.read(channel) - current) < 1e-5


def test_only_the_loops_in_use_take_time():
    assert abs(loops([4.0, 5.0, 6.0, 7.0], [2]).run(220, 2)[-1] - 6.0) < 1e-5


def test_a_loop_over_range_does_not_spoil_its_neighbour():
    bench = loops([30.0, 12.0, 0.0, 0.0])
    bench.fails("over range")
    assert abs(bench.driver.read(1) - 12.0) < 1e-5


def test_the_filter_is_set_for_the_mains():
    for mains_hz, bits in (50, 0b10), (60, 0b11):
        for bench in rtd(mains_hz=mains_hz), loops([4.0] * 4, mains_hz=mains_hz):
            bench.run(10)
            assert bench.chip.registers[2] >> 4 & 3 == bits


def test_an_absent_chip_is_reported_whichever_way_the_bus_floats_and_is_found_when_it_returns():
    for idle in 0x00, 0xFF:
        for bench in rtd(idle=idle), loops([12.0] * 4, idle=idle):
            good = bench.run(400)[-1]
            bench.chip.present = False
            bench.fails("does not answer")
            bench.chip.present = True
            assert bench.run(500)[-1] == good


def test_a_chip_that_browns_out_is_noticed_and_set_up_again():
    bench = rtd()
    bench.run(330)
    bench.chip.reset()
    readings = bench.run(450)
    assert isnan(readings[60]) and abs(readings[-1] - 109.7347) < 1e-4


def test_a_converter_that_stops_at_any_step_gives_no_plausible_value():
    for moment in range(400, 680, 54):
        for bench in rtd(), loops([12.0] * 4):
            bench.run(moment)
            bench.chip.stopped = True
            value = bench.run(600)[-1]
            assert isnan(value) or value == 0.0  # 0 mA is a NAMUR fault


def test_a_reading_goes_stale_when_nothing_polls():
    bench = rtd()
    bench.run(330)
    bench.ms += 1100
    assert isnan(bench.driver.read(0)) and "stale" in bench.driver.fault(0)
