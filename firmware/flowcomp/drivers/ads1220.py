"""ADS1220: a 24-bit converter (SPI mode 1), as the front end of one RTD or of four current loops.

The chip has no fault bits, so each round of conversions ends with some that test the chip and its
wiring, and the round's readings count only if those pass. docs/reference/hardware.md has the circuits.
"""

from flowcomp.drivers import NO_READING_YET
from flowcomp.runtime import ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from machine import SoftSPI

    _Select = Callable[[int], object]
    _Clock = Callable[[], int]

RTD_REFERENCE_OHMS = 3000.0
PT1000_REFERENCE_OHMS = 15000.0
LOOP_SHUNT_OHMS = 75.0

_NAN = float("nan")
_FULL_SCALE = 0x800000
_INTERNAL_VOLTS = 2.048
_CONVERSION_MS = 54  # 50 ms at 20 samples a second, from an oscillator good to 2 %
_STALE_MS = 1000
# The gain as a power of 2, the current's code, the top of the range, and the most ohms between the two ways.
# Full scale is 375 or 3,750 Ω, but the burn-out test's 10 µA fills what is above 328 or 3,150.
_PT100 = 3, 5, _FULL_SCALE // 375 * 328, 0.2  # 500 µA
_PT1000 = 2, 3, _FULL_SCALE // 375 * 315, 2.0  # 100 µA

_RESET = b"\x06"
_START = b"\x08"
_RDATA = b"\x10"
_READ_REGISTERS = b"\x23"
_WRITE_REGISTERS = b"\x43"
_REJECT_MAINS = {50: 0x20, 60: 0x30}  # register 2


class _Converter:
    """Runs `steps` (the four registers for each conversion) round and round without waiting."""

    def __init__(self, spi: "SoftSPI", select: "_Select", ticks_ms: "_Clock", steps: "list[bytes]") -> None:
        self._spi = spi
        self._select = select
        self._ticks_ms = ticks_ms
        self._steps = steps
        self._codes = [0] * len(steps)
        self._round = self._codes[:]  # the codes of the last whole round
        self._read_at = 0
        self._restart(NO_READING_YET)

    def _restart(self, fault: str) -> None:
        self._fault = fault
        self._exchange(_RESET, 0)
        self._converting = False
        self._step = -2  # the tests come before the first round too, while the excitation settles
        self._due = ticks.add(self._ticks_ms(), 2)

    def poll(self) -> None:
        if ticks.diff(self._ticks_ms(), self._due) < 0:
            return
        if self._converting:
            data = self._exchange(_RDATA, 3)
            # A chip that is absent, or has been through a reset, does not give its settings back.
            if self._exchange(_READ_REGISTERS, 4) != self._steps[self._step]:
                self._restart("converter does not answer")
                return
            self._codes[self._step] = (int.from_bytes(data, "big") ^ _FULL_SCALE) - _FULL_SCALE
            self._step += 1
            if self._step == len(self._steps):
                self._step = 0
                self._fault = self._check()
                self._read_at = self._ticks_ms()
            if self._step == 0:
                self._round = self._codes[:]
        self._exchange(_WRITE_REGISTERS + self._steps[self._step] + _START, 0)
        self._converting = True
        self._due = ticks.add(self._ticks_ms(), _CONVERSION_MS)

    def fault(self, channel: int) -> str:
        """Why `read` gives NaN; empty when it does not."""
        if not self._fault and ticks.diff(self._ticks_ms(), self._read_at) > _STALE_MS:
            return "reading is stale"
        return self._fault

    def _check(self) -> str:
        raise NotImplementedError

    def _exchange(self, command: bytes, count: int) -> bytes:
        self._select(0)
        self._spi.write(command)
        reply = self._spi.read(count) if count else b""
        self._select(1)
        return reply


class Rtd(_Converter):
    """Four wires: a current from AIN3 through it and the reference resistor, sensed at AIN0 and AIN1."""

    def __init__(
        self,
        spi: "SoftSPI",
        select: "_Select",
        ticks_ms: "_Clock",
        mains_hz: int,
        reference_ohms: float,
        pt1000: bool = False,
    ) -> None:
        gain, current, self._top_code, self._steady_ohms = _PT1000 if pt1000 else _PT100
        self._ohms_per_code = reference_ohms / (1 << gain) / _FULL_SCALE
        excitation = bytes((0x40 | _REJECT_MAINS[mains_hz] | current, 0x80))  # REFP0 and REFN0; out of AIN3
        steps = (
            bytes((gain << 1, 0)),  # AIN0 - AIN1
            bytes((0x60 | gain << 1, 0)),  # AIN1 - AIN0, so that the amplifier's offset cancels
            bytes((gain << 1, 1)),  # with the burn-out currents, which drive an open sense lead to full scale
            b"\xc0\x00",  # a quarter of the reference resistor's voltage, against the internal reference
        )
        super().__init__(spi, select, ticks_ms, [step + excitation for step in steps])

    def read(self, channel: int) -> float:
        """Ohms. There is only channel 0."""
        if self.fault(channel):
            return _NAN
        return (self._round[0] - self._round[1]) / 2 * self._ohms_per_code

    def _check(self) -> str:
        forward, backward, burn_out, reference = self._codes
        # The wiring must have passed before the measurement as well as after it.
        burn_out, reference = max(burn_out, self._round[2]), min(reference, self._round[3])
        volts = reference * 4 * _INTERNAL_VOLTS / _FULL_SCALE  # 1.5 when the current flows
        if volts < 1.0:
            return "RTD or its current lead is open"
        if volts > 2.0:
            return "reference resistor is open or too large"
        if burn_out == _FULL_SCALE - 1 or max(forward, -backward) > self._top_code:
            return "sense lead open, or over range"
        if abs(forward + backward) * self._ohms_per_code > self._steady_ohms:
            return "reading is unsteady"
        if forward <= backward:
            return "RTD is shorted, or its sense leads are crossed"
        return ""


class Loops(_Converter):
    """Up to four loops, each through a shunt from its input (channel 0 to 3) to ground."""

    def __init__(
        self,
        spi: "SoftSPI",
        select: "_Select",
        ticks_ms: "_Clock",
        mains_hz: int,
        shunt_ohms: float,
        channels: "Sequence[int]",
    ) -> None:
        self._channels = channels
        self._milliamps_per_code = 1000 * _INTERNAL_VOLTS / shunt_ohms / _FULL_SCALE
        # Each input against ground, then the inputs shorted; the amplifier is bypassed.
        multiplexer = [0x81 + (channel << 4) for channel in channels] + [0xE1]
        steps = [bytes((first, 0, _REJECT_MAINS[mains_hz], 0)) for first in multiplexer]
        super().__init__(spi, select, ticks_ms, steps)

    def read(self, channel: int) -> float:
        """Milliamps."""
        if self.fault(channel):
            return _NAN
        return (self._round[self._channels.index(channel)] - self._round[-1]) * self._milliamps_per_code

    def fault(self, channel: int) -> str:
        fault = super().fault(channel)
        if not fault and self._round[self._channels.index(channel)] == _FULL_SCALE - 1:
            return "over range"
        return fault

    def _check(self) -> str:
        # A converter that has stopped repeats its last code, which fails here or reads as 0 mA.
        return "converter fails its zero check" if abs(self._codes[-1]) > _FULL_SCALE // 1000 else ""
