"""Everything in flowcomp/device/board.pyi for an STM32F7 or H7. A board's own file adds only its wiring."""

import os
import time

import machine
import micropython

from boards.stm32 import pins, prover, rs485, timers
from boards.stm32.period import Period
from flowcomp.drivers import NO_READING_YET, ads1220, mb85rs
from flowcomp.runtime import ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from flowcomp.runtime.hardware import Listener, Prover, Serial, Store
    from flowcomp.settings.config import Settings

    _Sensor = ads1220.Rtd | ads1220.Loops | Period

_EPOCH = 946684800 if time.gmtime(0)[0] == 2000 else 0
_FIRST_READINGS_MS = 1000
_MOST_PT100_OHMS = 300.0  # an RTD with a higher r0 has the circuit of a Pt1000
_LOADING_MS = 30000  # the watchdog until the first cycle: code is still being loaded, and no count is open
_CRYSTAL_STARTED, _CRYSTAL_WAS_RUNNING = 1 << 28, 1 << 18  # in RTC.info(); see ports/stm32/rtc.c


def _clock_has_crystal() -> bool:
    """MicroPython takes the RC oscillator if the crystal is slow to start, and keeps it through resets."""
    clock = machine.RTC()
    clock.datetime()  # the choice is made at the first reading; until then info() claims the crystal
    return bool(clock.info() & (_CRYSTAL_STARTED | _CRYSTAL_WAS_RUNNING))  # type: ignore[attr-defined]


class Stm32Board:
    name: str
    max_runs: int
    # At its slowest the watchdog must bite within 3.27 s, when a 16-bit counter wraps at 20 kHz.
    # At its fastest it must outlast the longest cycle.
    watchdog_ms: int
    max_cycle_ms: int

    pulse_inputs: "dict[str, timers.Input]"
    period_inputs: "dict[str, tuple[timers.Input, timers.Input]]"  # counted here, stamped there
    detector_pins: "tuple[tuple[str, int], ...]"  # on channels 3 and 4 of TIM2, with the alternate function
    launch_pins: "tuple[str, str]"  # forward, reverse
    store_bus: int
    store_selects: "tuple[str, ...]"
    converter_bus: "tuple[str, str, str]"  # SCLK, DIN, DOUT
    rtd_selects: "tuple[str, ...]"  # rtd1, rtd2, ...
    loop_selects: "tuple[str, ...]"  # loop1 to loop4, loop5 to loop8, ...
    contact_pins: "tuple[str, ...]"  # digital1, digital2, ...
    output_pins: "tuple[str, ...]"  # output1, output2, ...
    direction_pin: str
    bus_uart: int
    bus_direction_pin: str
    seal_pin: str

    def __init__(self) -> None:
        self._launch = [pins.output(pin, 0) for pin in self.launch_pins]
        self._outputs = {"output%d" % n: pins.output(pin, 0) for n, pin in enumerate(self.output_pins, 1)}
        self._seal = pins.pulled_up(self.seal_pin)
        selects = [pins.output(pin, 1) for pin in self.store_selects]
        bus = machine.SPI(self.store_bus, baudrate=12_500_000, polarity=0, phase=0)
        self.store: Store = mb85rs.Fram(bus, selects)
        causes = {machine.PWRON_RESET: "power", machine.WDT_RESET: "watchdog"}
        self.reset_cause = causes.get(machine.reset_cause(), "reset")
        self.clock_inexact = not _clock_has_crystal()
        self.serial: Serial | None = None
        self.listener: Listener | None = None
        self.prover: Prover | None = None
        self._bus: Serial | None = None
        self._counters: dict[str, timers.Counter] = {}
        self._contacts: dict[str, Callable[[], object]] = {}
        self._sensors: dict[str, tuple[_Sensor, int]] = {}  # each with its channel
        self._polls: list[Callable[[], None]] = []
        self._watchdog: machine.WDT | None = None

    def start(self, settings: "Settings") -> None:
        site, inputs = settings.site, settings.inputs()
        self._check(site["site.cycle_ms"], inputs)
        for _, _, name in settings.outputs():
            if name not in self._outputs:
                raise ValueError("%s has no output %s" % (self.name, name))
        self.listener = self._listen(settings)
        self.serial = rs485.Rs485(
            self.direction_pin, site["modbus.baud"], site["modbus.parity"], site["modbus.stop_bits"]
        )
        self._open_converters(settings)
        self._open_timers(settings)
        for n, pin in enumerate(self.contact_pins, 1):
            if "digital%d" % n in inputs:
                self._contacts["digital%d" % n] = pins.pulled_up(pin)
        self._await_readings()
        machine.WDT(timeout=_LOADING_MS).feed()  # a new timeout holds only from a feed

    def open_bus(self, settings: "Settings") -> "Serial":
        if not self._bus:
            line = [settings.site["bus." + key] for key in ("baud", "parity", "stop_bits")]
            self._bus = rs485.Rs485(self.bus_direction_pin, line[0], line[1], line[2], self.bus_uart)
        return self._bus

    def _check(self, cycle_ms: int, inputs: "set[str]") -> None:
        if cycle_ms > self.max_cycle_ms:
            raise ValueError(
                "site.cycle_ms: %d is too long for the watchdog of %s; the most is %d"
                % (cycle_ms, self.name, self.max_cycle_ms)
            )
        offered = list(self.pulse_inputs) + list(self.period_inputs)
        offered += ["rtd%d" % (n + 1) for n in range(len(self.rtd_selects))]
        offered += ["loop%d" % (n + 1) for n in range(4 * len(self.loop_selects))]
        offered += ["digital%d" % (n + 1) for n in range(len(self.contact_pins))]
        for name in sorted(inputs):
            if name not in offered:
                raise ValueError("%s has no input %s" % (self.name, name))

    def _listen(self, settings: "Settings") -> "Listener | None":
        if settings.site["network.address"] is not None:
            print("%s has no Ethernet, so there is no Modbus TCP" % self.name)  # metering goes on
        return None

    def _open_converters(self, settings: "Settings") -> None:
        site, inputs = settings.site, settings.inputs()
        mains_hz = site["board.mains_hz"]
        references = (
            site["board.rtd_reference_ohms"] or ads1220.RTD_REFERENCE_OHMS,
            site["board.pt1000_reference_ohms"] or ads1220.PT1000_REFERENCE_OHMS,
        )
        pt1000s = [
            scope[key[:-2] + "input"]
            for scope in settings.scopes
            for key in scope
            if key.endswith(".r0") and scope[key] > _MOST_PT100_OHMS
        ]
        shunt = site["board.loop_shunt_ohms"] or ads1220.LOOP_SHUNT_OHMS
        # Chips that are fitted but not in use must keep off the bus too.
        rtd_selects = [pins.output(pin, 1) for pin in self.rtd_selects]
        loop_selects = [pins.output(pin, 1) for pin in self.loop_selects]
        # A bus of their own, so that a converter which the field has damaged cannot reach the store.
        sck, mosi, miso = self.converter_bus
        bus = machine.SoftSPI(
            500_000, phase=1, sck=pins.output(sck, 0), mosi=pins.output(mosi, 0), miso=pins.pulled_up(miso)
        )
        pins.pulled_up(miso)  # SoftSPI drops the pull-up
        for chip, select in enumerate(rtd_selects):
            name = "rtd%d" % (chip + 1)
            if name in inputs:
                pt1000 = name in pt1000s
                rtd = ads1220.Rtd(bus, select, self.ticks_ms, mains_hz, references[pt1000], pt1000)
                self._add(rtd, {0: name})
        for chip, select in enumerate(loop_selects):
            names = {n: "loop%d" % (4 * chip + n + 1) for n in range(4)}
            names = {n: name for n, name in names.items() if name in inputs}
            if names:
                self._add(ads1220.Loops(bus, select, self.ticks_ms, mains_hz, shunt, sorted(names)), names)

    def _open_timers(self, settings: "Settings") -> None:
        clocks: dict[int, timers.Clock] = {}

        def clock(number: int) -> timers.Clock:
            if number not in clocks:
                clocks[number] = timers.Clock(number, settings.site["board.oscillator_ppm"])
            return clocks[number]

        if settings.has_prover:
            self.prover = prover.Prover(clock(prover.CLOCK), self._counters, self.detector_pins, self._launch)
            self._polls.append(self.prover.poll)
        for name in settings.inputs():
            if name in self.pulse_inputs:
                self._counters[name] = timers.Counter(self.pulse_inputs[name])
            elif name in self.period_inputs:
                counted, stamped = self.period_inputs[name]
                self._add(Period(counted, stamped, clock(stamped[0]), self.ticks_ms), {0: name})

    def _await_readings(self) -> None:
        """Or every power-up would raise sensor alarms, and correct its first pulses with defaults."""
        began = self.ticks_ms()
        while ticks.diff(self.ticks_ms(), began) < _FIRST_READINGS_MS:
            if NO_READING_YET not in map(self.fault, self._sensors):
                return
            self.poll()
            self.idle()

    def _add(self, sensor: "_Sensor", names: "dict[int, str]") -> None:
        self._polls.append(sensor.poll)
        for channel, name in names.items():
            self._sensors[name] = sensor, channel

    def counter_bits(self, name: str) -> int:
        return 32

    def latch(self, raw: "dict[str, float]") -> None:
        for name, counter in self._counters.items():
            if name in raw:
                raw[name] = counter.read()
        for name, level in self._contacts.items():
            if name in raw:
                raw[name] = 0 if level() else 1  # closed, it pulls its pin down
        for name, (sensor, channel) in self._sensors.items():
            if name in raw:
                raw[name] = sensor.read(channel)

    def fault(self, name: str) -> str:
        if name not in self._sensors:
            return ""
        sensor, channel = self._sensors[name]
        return sensor.fault(channel)

    def output(self, name: str) -> "Callable[[bool], object]":
        return self._outputs[name]

    def release_outputs(self) -> None:
        for pin in self._outputs.values():
            pin(0)
        for pin in self._launch:
            pin(0)

    def poll(self) -> None:
        for poll in self._polls:
            poll()

    def idle(self) -> None:
        machine.idle()  # until the next interrupt: the millisecond tick at the latest

    def ticks_us(self) -> int:
        return time.ticks_us()  # type: ignore[return-value]

    def ticks_ms(self) -> int:
        return time.ticks_ms()  # type: ignore[return-value]

    def time(self) -> int:
        return time.time() + _EPOCH

    def set_time(self, seconds: int) -> None:
        if not 946684800 <= seconds < 4102444800:
            raise ValueError("the clock holds the years 2000 to 2099")
        year, month, day, hour, minute, second, weekday = time.gmtime(seconds - _EPOCH)[:7]
        machine.RTC().datetime((year, month, day, weekday + 1, hour, minute, second, 0))

    def random(self, count: int) -> bytes:
        return os.urandom(count)  # the chip's RNG, which gives zeros if it has stopped; see ports/stm32/rng.c

    def sealed(self) -> bool:
        return not self._seal()

    def lock_console(self, locked: bool) -> None:
        micropython.kbd_intr(-1 if locked else 3)

    def feed_watchdog(self) -> None:
        # Whatever wraps is read at every feed, so two readings are never further apart than the timeout.
        for counter in self._counters.values():
            counter.read()
        self.poll()
        self._watchdog = self._watchdog or machine.WDT(timeout=self.watchdog_ms)
        self._watchdog.feed()
