"""The modules of MicroPython's stm32 port, as far as the boards use them, over a rig's models."""

from host_tests.boards.stm32 import facts
from host_tests.boards.stm32.facts import CCER, CCMR1, CCMR2, DIER, SR
from host_tests.boards.stm32.mcu import FAR, NEVER
from host_tests.drivers.chips import Bus

# What ports/stm32/rtc.c leaves in RTC.info() once the clock has been read, by what the crystal does.
RTC_INFO = {
    "starts": 0x3003012C,
    "is too slow": 0x20030001,
    "fails, and so does the RC oscillator": 0x0100FFFF,
    "was running": 0x00040003,
    "was given up at an earlier start": 0x00080300,
}


class Watchdog:
    """The IWDG at 32 kHz, as ports/stm32/machine_wdt.c sets it: only a feed reloads the count."""

    def __init__(self, mcu):
        self._mcu = mcu
        self._step_ms = None

    def set_timeout(self, ms):
        count = self.left_ms() / self._step_ms if self._step_ms else 4096
        prescaler = min(n for n in range(7) if ms >> n < 512)
        self._step_ms, self._reload = (4 << prescaler) / 32, (ms >> prescaler) * 8
        self._count_from(count)

    def feed(self):
        self._count_from(self._reload)

    def left_ms(self):
        return (self._bites_at - self._mcu.now) / 1e6

    def _count_from(self, count):
        self._bites_at = self._mcu.now + count * self._step_ms * 1e6


class Namespace:
    def __init__(self, **names):
        for name, value in names.items():
            setattr(self, name, value)


def modules(rig):
    return {
        "machine": _machine(rig),
        "pyb": Namespace(Timer=_timer_class(rig.mcu)),
        "stm": _stm(rig),
        "time": _time(rig),
        "micropython": Namespace(kbd_intr=lambda character: setattr(rig, "interrupt_character", character)),
        "os": Namespace(urandom=lambda count: bytes([rig.rng() & 0xFF for _ in range(count)])),
        "uctypes": Namespace(bytearray_at=lambda address, size: bytearray(size)),
        "network": Namespace(LAN=lambda: rig.lan),
    }


def _stm(rig):
    names = {name: base + FAR for name, base in facts.BASES.items()}
    for name in "CR2", "SMCR", "DIER", "SR", "CCMR1", "CCMR2", "CCER", "CNT", "CCR1":
        names["TIM_" + name] = getattr(facts, name)
    for name in ("CR1", "CR3", "ISR", "TDR") + (("PRESC",) if "H743" in rig.facts["machine"] else ()):
        names["USART_" + name] = getattr(facts, "USART_" + name)
    return Namespace(**names)


def _days_in(year, month):
    return (31, 28 + (year % 4 == 0), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)[month - 1]


def _gmtime(seconds):
    """From 1 January 2000, a Saturday."""
    year, month, day = 2000, 1, seconds // 86400
    while day >= _days_in(year, month):
        day -= _days_in(year, month)
        year, month = year + month // 12, month % 12 + 1
    return (
        year,
        month,
        day + 1,
        seconds // 3600 % 24,
        seconds // 60 % 60,
        seconds % 60,
        (seconds // 86400 + 5) % 7,
    )


def _time(rig):
    mcu = rig.mcu
    return Namespace(
        ticks_us=lambda: int(mcu.now // 1e3 - 700_000) % 2**30,  # both wrap soon after the start
        ticks_ms=lambda: int(mcu.now // 1e6 - 500) % 2**30,
        sleep_ms=lambda ms: mcu.run(ms * 1e6),
        time=lambda: rig.clock_at_zero + int(mcu.now // 1e9),
        gmtime=_gmtime,
    )


def _pin_class(rig):
    mcu = rig.mcu

    def drive(_, name, level):
        rig.drive(name, level)

    class Pin:
        IN, OUT, ALT, PULL_UP, PULL_DOWN = 0, 1, 2, 1, 2
        cpu = Namespace(**{name: "P" + name for name in rig.facts["pins"].split()})

        def __init__(self, name, mode, pull=None, *, value=None, alt=None):
            assert name[1:] not in rig.facts["taken"].split(), name + " is in use on the board"
            assert rig.modes.setdefault(name, (mode, alt)) == (mode, alt), name + " has two uses"
            self.name = name
            rig.pulls[name] = pull
            if mode == Pin.ALT:
                mcu.functions[name] = alt
            if value is not None:
                self(value)

        def __call__(self, level=None):
            """An interrupt calls this. With one more name from outside, MicroPython would allocate."""
            if level is None:
                return mcu.levels.get(self.name, int(rig.pulls[self.name] == self.PULL_UP))
            assert rig.modes[self.name][0] == self.OUT
            return mcu.unlocked(drive, self.name, level)

    return Pin


def _machine(rig):
    mcu = rig.mcu

    def claim(pins, use):
        for pin in pins:
            assert rig.modes.setdefault(pin, use) == use, pin + " has two uses"

    def spi(number, *, baudrate, polarity, phase):
        pins = rig.facts["spi"][number]
        claim(pins, "SPI")
        chips = rig.frams if pins == rig.wiring["FRAM SCK"] else []
        rig.fram_bus = Bus(chips, 2 * polarity + phase, baudrate, 0x00)
        return rig.fram_bus

    def soft_spi(baudrate, *, polarity=0, phase=0, sck, mosi, miso):
        wired = [sck.name, mosi.name, miso.name] == rig.wiring["ADS1220 SCLK"]
        rig.converter_bus = Bus(rig.converters if wired else [], 2 * polarity + phase, baudrate)
        return rig.converter_bus

    class Uart:
        def __init__(self, number, baudrate, *, bits, parity, stop, timeout, rxbuf):
            assert (bits, timeout) == (8, 0) and rxbuf >= 256
            pins = rig.facts["uarts"][number]
            assert pins == rig.wiring["RS-485 DI" if number == 2 else "Transmitter bus DI"][:2]
            claim(pins, "USART")
            self._usart = usart = mcu.open_uart(number)
            if rig.facts["usart_hertz"] / baudrate > 0xFFFF:
                raise ValueError("set baudrate is not within 5% of desired value")
            usart.set_baud, usart.parity = baudrate, parity
            usart.frame_bits = 9 + (parity is not None) + stop
            usart.registers[facts.USART_CR1] = 0b1101

        def any(self):
            return len([1 for end, _ in self._usart.arriving if end <= mcu.now])

        def read(self, count):
            assert 0 < count <= self.any(), "this would wait for another character"
            usart = self._usart
            taken, usart.arriving = usart.arriving[:count], usart.arriving[count:]
            return bytes([byte for _, byte in taken])

    def watchdog(*, timeout):
        rig.watchdog_ms = timeout
        rig.watchdog.set_timeout(timeout)
        return Namespace(feed=feed)

    def feed():
        rig.feeds.append(mcu.now)
        rig.watchdog.feed()

    clock = Namespace(read=False)

    def clock_info():
        return RTC_INFO[rig.crystal] if clock.read or rig.crystal.startswith("was") else 0x3F000012

    def datetime(fields=None):
        clock.read = True
        if fields:
            set_clock(fields)

    def set_clock(fields):
        year, month, day, _, hour, minute, second, _ = rig.clock_fields = fields
        days = sum(_days_in(year, earlier) for earlier in range(1, month)) + day - 1
        days += (year - 2000) * 365 + (year - 1997) // 4
        rig.clock_at_zero = ((days * 24 + hour) * 60 + minute) * 60 + second - int(mcu.now // 1e9)

    return Namespace(
        Pin=_pin_class(rig),
        SPI=spi,
        SoftSPI=soft_spi,
        UART=Uart,
        WDT=watchdog,
        RTC=lambda: Namespace(datetime=datetime, info=clock_info),
        mem32=mcu,
        idle=lambda: mcu.run(1e6 - mcu.now % 1e6),
        reset_cause=lambda: rig.reset_cause,
        SOFT_RESET=0,
        PWRON_RESET=1,
        HARD_RESET=2,
        WDT_RESET=3,
    )


def _timer_class(mcu):
    def set_callback(_, timer, handler):
        model = timer.model
        model.handlers[0] = handler, timer
        model.registers[DIER] = model.registers[DIER] & ~1 | (handler is not None)
        model.registers[SR] &= ~1
        model.next_update = NEVER if handler is None else mcu.now + model.update_period

    class Timer:
        IC = 8

        def __init__(self, number, *, freq=None, prescaler=0, period=0xFFFF):
            self.model = model = mcu.timers[number]
            assert model.reload is None, "the timer has two uses"
            assert prescaler == 0 and period <= (0xFFFFFFFF if number in (2, 5) else 0xFFFF)
            model.reload = period
            model.update_period = 1e9 / freq if freq else NEVER

        def source_freq(self):
            return int(self.model.hertz)

        def callback(self, handler):
            mcu.unlocked(set_callback, self, handler)

        def channel(self, channel, mode, *, callback):
            assert mode == Timer.IC
            registers = self.model.registers
            registers[CCMR1 if channel < 3 else CCMR2] |= 1 << (channel - 1) % 2 * 8
            registers[CCER] |= 1 << 4 * (channel - 1)
            registers[DIER] |= 1 << channel
            self.model.handlers[channel] = callback, self

    return Timer


class Lan:
    def __init__(self):
        self.up = self.broken = False
        self.fixed = None

    def active(self, up):
        if self.broken:
            raise OSError(110)
        self.up = up

    def ifconfig(self, addresses):
        assert addresses != "dhcp", "this waits up to 10 s for a lease"
        self.fixed = addresses
