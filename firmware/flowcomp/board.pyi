"""What the firmware asks of a board. Types only: nothing imports this at run time.

`boards/NAME/board.py` defines a class `Board` of this shape, built without arguments, and
`boards/NAME/board.toml` tells the host tools what it offers. No method may wait for hardware.
"""

from typing import Protocol

from flowcomp.config import Settings

class Store(Protocol):
    """Bytes that outlive power. They land in order, and a cut spoils none outside the write.

    A store never used reads as all 0x00 or all 0xFF. Both methods raise OSError when it fails.
    """

    size: int
    def read(self, address: int, length: int) -> bytes: ...
    def write(self, address: int, data: bytes | bytearray | memoryview) -> None: ...

class Serial(Protocol):
    """A Modbus RTU line."""

    # How late a byte may be handed over. 0 on a UART; more on a pty or an emulator.
    latency_us: int
    def read(self) -> bytes | None:
        """Whatever has arrived."""
    def write(self, data: bytes) -> None:
        """Take the RS-485 line and start sending."""
    def sending(self) -> bool:
        """Move the reply along; False once its last stop bit is out and the line is released."""

class Connection(Protocol):
    """One TCP client. Both transfers raise OSError once the peer is gone."""

    def read(self, limit: int) -> bytes | None: ...
    def write(self, data: bytes) -> int:
        """How many bytes were taken; 0 while the peer is not reading, or the network has no room."""
    def close(self) -> None: ...

class Listener(Protocol):
    def accept(self) -> Connection | None: ...

class Prover(Protocol):
    """Launch outputs, and two detector switches whose edges the board latches."""

    def launch(self, meter: str, reverse: bool) -> None:
        """Forget earlier hits, follow that pulse input, and drive a launch output."""
    def release(self) -> None:
        """Drop the launch outputs and stop latching."""
    def closed(self) -> int:
        """The switches closed now: bit 0 for the first, bit 1 for the second."""
    def hits(self) -> list[tuple[int, int, float, float]]:
        """Each closing since the launch, oldest first, at most 16, bounces too.

        A hit is (detector 1 or 2, the meter's counter just after the next pulse edge, seconds from
        the launch to the closing, seconds from the launch to that edge). It is listed after that edge.
        """

class Board(Protocol):
    name: str
    max_runs: int
    store: Store
    reset_cause: str  # "power", "watchdog" or "reset"
    clock_inexact: bool  # the real-time clock has fallen back to an RC oscillator
    # These three are set by start().
    serial: Serial | None
    listener: Listener | None
    prover: Prover | None

    def start(self, settings: Settings) -> None:
        """Open the inputs in `settings.inputs()` and the ports, and start the watchdog. Called once."""
    def counter_bits(self, name: str) -> int:
        """The width at which that pulse input's count wraps."""
    def latch(self, raw: dict[str, float]) -> None:
        """Refresh every key of `raw`, counters first.

        pulseN and pulseNb are counts, rtdN ohms, loopN milliamps and periodN microseconds. A reading
        that is faulty, stale or not there yet is NaN.
        """
    def fault(self, name: str) -> str:
        """Why that input reads NaN, in a few words; empty if the board cannot tell."""
    def poll(self) -> None:
        """Advance the drivers. Called on every turn of the main loop."""
    def idle(self) -> None:
        """Sleep for about a millisecond at most."""
    def ticks_us(self) -> int:
        """Wraps at 2**30."""
    def ticks_ms(self) -> int:
        """Wraps at 2**30."""
    def time(self) -> int:
        """UTC seconds since 1970. A clock that was never set reads before 2020."""
    def set_time(self, seconds: int) -> None: ...
    def sealed(self) -> bool:
        """True while the seal switch is closed."""
    def lock_console(self, locked: bool) -> None:
        """While locked, Ctrl-C does not stop the firmware."""
    def feed_watchdog(self) -> None: ...
