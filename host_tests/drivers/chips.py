"""Models of the SPI chips, byte by byte, from their command sets and register maps.

These and the tests that use them also run on MicroPython, so they import nothing from pytest.
"""


def refused(kind, words, function, *args):
    try:
        function(*args)
    except kind as error:
        assert words in str(error), str(error)
    else:
        raise AssertionError("nothing was raised")


class Bus:
    """An SPI master. A chip in another mode, or clocked too fast, hears nothing."""

    def __init__(self, chips, mode, hertz, idle=0xFF):
        self.chips, self.mode, self.hertz, self.idle = chips, mode, hertz, idle
        self.bytes_moved = 0

    def _transfer(self, byte):
        self.bytes_moved += 1
        chips = [chip for chip in self.chips if chip.selected and chip.present]
        assert len(chips) <= 1, "two chips drive the bus"
        reply = None
        for chip in chips:
            if self.mode in chip.MODES and self.hertz <= chip.MAX_HERTZ:
                reply = chip.transfer(byte)
        return self.idle if reply is None else reply

    def write(self, data):
        assert len(data), "the STM32's HAL refuses an empty transfer"
        for byte in data:
            self._transfer(byte)

    def read(self, count):
        assert count
        return bytes([self._transfer(0) for _ in range(count)])


class _Chip:
    """`_session` is a generator that is sent each byte, and yields what goes out with the next one."""

    present = True
    selected = False

    def select(self, level):
        self.selected = not level
        self._running = self._session()
        self._output = next(self._running)

    def transfer(self, byte):
        output, self._output = self._output, self._running.send(byte)
        return output


class Mb85rs4mt(_Chip):
    MODES = (0, 3)
    MAX_HERTZ = 40_000_000

    def __init__(self):
        self._memory = None
        self.identity = b"\x04\x7f\x49\x03"
        self.write_enabled = False
        self.protected = False  # the status register's block-protect bits
        self.fails_after = None  # bytes written before the chip loses power

    @property
    def memory(self):
        """Made on first use, so that tests which leave it alone fit the emulated Cortex-M7."""
        self._memory = self._memory or bytearray(512 * 1024)
        return self._memory

    def _session(self):
        opcode = yield None
        if opcode in (0x06, 0x04):
            self.write_enabled = opcode == 0x06
        elif opcode == 0x9F:
            for index in range(4):
                yield self.identity[index]
        else:
            assert opcode in (0x02, 0x03), opcode
            address = 0
            for _ in range(3):
                address = address << 8 | (yield None)
            while True:
                address %= len(self.memory)
                if opcode == 0x03:
                    yield self.memory[address]
                else:
                    self._store(address, (yield None))
                address += 1
        while True:
            yield None

    def _store(self, address, byte):
        if self.fails_after == 0:
            self.present = False
        elif self.write_enabled and not self.protected:
            self.memory[address] = byte
            if self.fails_after:
                self.fails_after -= 1


class Ads1220(_Chip):
    """Single-shot conversions of whatever `circuit` puts on the pins."""

    MODES = (1,)
    MAX_HERTZ = 6_600_000
    _PAIRS = ((0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (1, 0), (3, 2), (0, 4), (1, 4), (2, 4), (3, 4))

    def __init__(self, circuit, seconds):
        self.circuit = circuit
        self._seconds = seconds
        self.offset_volts = 30e-6
        self.stopped = False
        self.reset()

    def reset(self):
        self.registers = bytearray(4)
        self._code = 0
        self._started = None

    def _session(self):
        command = yield None
        while True:
            self._finish()
            first, count = command >> 2 & 3, (command & 3) + 1
            if command >> 1 == 0b011:
                self.reset()
            elif command >> 1 == 0b100:
                self._started = self._seconds()
            elif command >> 4 == 1:
                for shift in 16, 8, 0:
                    yield self._code >> shift & 0xFF
            elif command >> 4 == 2:
                for index in range(first, first + count):
                    yield self.registers[index]
            else:
                assert command >> 4 == 4, command
                for index in range(first, first + count):
                    self.registers[index] = yield None
            command = yield None

    def _finish(self):
        # 50 ms, from an oscillator at the slow end of its 2 %.
        if self._started is not None and self._seconds() - self._started >= 0.0511 and not self.stopped:
            self._started = None
            self._code = max(-0x800000, min(0x7FFFFF, round(self._convert() * 0x800000)))

    def _convert(self):
        first, second, third, fourth = self.registers
        assert second & 0xFE == 0, "only normal single shots at 20 a second are modelled"
        multiplexer, gain = first >> 4, 1 << (first >> 1 & 7)
        amps = (0, 10, 50, 100, 250, 500, 1000, 1500)[third & 7] * 1.04e-6  # the source is good to 6 %
        volts, external = self.circuit.volts(amps if fourth >> 5 == 4 else 0.0, second & 1)
        reference = (2.048, external)[third >> 6]
        if multiplexer == 0b1100:
            return (external / 4 if third >> 6 == 1 else 0.0) / 2.048
        if multiplexer == 0b1110:
            return self.offset_volts * gain / reference
        plus, minus = [(volts + [0.0])[pin] for pin in self._PAIRS[multiplexer]]
        if multiplexer >= 0b1000:
            assert first & 1 and gain <= 4, "an input against ground needs the amplifier bypassed"
        elif self.circuit.healthy() and abs(plus - minus) * gain < reference:
            margin = 0.2 + abs(plus - minus) * gain / 2
            assert margin <= (plus + minus) / 2 <= 3.3 - margin, "outside the amplifier's common-mode range"
        return (plus - minus + self.offset_volts) * gain / reference


class Pt100:
    """AIN3, a lead, the element, a lead and the reference resistor in series; AIN0 and AIN1 sense."""

    def __init__(self, ohms, reference_ohms=3000.0):
        self.ohms, self.reference_ohms = ohms, reference_ohms
        self.broken = None  # "current" or "sense"
        self.fits = True  # the reference resistor suits the current

    def healthy(self):
        return not self.broken and self.fits

    def volts(self, amps, burn_out):
        if self.broken == "current" or not amps:
            return [0.0, 0.0, 0.0, 3.3], 0.001  # next to no reference: the offset reads as a fair resistance
        self.fits = 1.0 < amps * self.reference_ohms < 2.0
        amps = min(amps, 3.2 / (self.reference_ohms + self.ohms))  # the source runs out of voltage
        reference = amps * self.reference_ohms
        low = reference + amps * 7.0
        high = low + amps * self.ohms
        if self.broken == "sense":
            high = 3.3 if burn_out else low + 0.055  # a floating input may look like 106 ohms
        elif burn_out:
            high += 10e-6 * (self.ohms + 2000)
        return [high, low, 0.0, high], reference


class Shunts:
    def __init__(self, milliamps, ohms=75.0):
        self.milliamps, self.ohms = milliamps, ohms

    def volts(self, amps, burn_out):
        assert not amps and not burn_out, "a current from the chip would add to a loop's"
        return [current / 1000 * self.ohms for current in self.milliamps], 0.0
