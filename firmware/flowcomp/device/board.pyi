"""What the firmware asks of a board. Types only: nothing imports this at run time.

`boards/NAME/board.py` defines a class `Board` of this shape, built without arguments, and
`boards/NAME/board.toml` tells the host tools what it offers. No method may wait for hardware.
"""

from collections.abc import Callable
from typing import Protocol

from flowcomp.runtime.hardware import Listener, Prover, Serial, Store
from flowcomp.settings.config import Settings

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
    def open_bus(self, settings: Settings) -> Serial:
        """The second RS-485 port, for transmitters. A later call gives the same line."""
    def counter_bits(self, name: str) -> int:
        """The width at which that pulse input's count wraps."""
    def latch(self, raw: dict[str, float]) -> None:
        """Refresh every key of `raw` that is in `settings.inputs()`, counters first.

        pulseN and pulseNb are counts, rtdN ohms, loopN milliamps and periodN microseconds. digitalN is 1
        while its contact is closed, else 0. A reading that is faulty, stale or not there yet is NaN.
        """
    def fault(self, name: str) -> str:
        """Why that input reads NaN, in a few words; empty if the board cannot tell."""
    def output(self, name: str) -> Callable[[bool], object]:
        """What turns outputN on or off. Each is off from the making of the board."""
    def release_outputs(self) -> None:
        """Turn every output off, a prover's too. It must not need start() to have run."""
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
    def random(self, count: int) -> bytes:
        """That many bytes which nobody can foretell, for a login's challenge."""
    def sealed(self) -> bool:
        """True while the seal switch is closed."""
    def lock_console(self, locked: bool) -> None:
        """While locked, Ctrl-C does not stop the firmware."""
    def feed_watchdog(self) -> None: ...
