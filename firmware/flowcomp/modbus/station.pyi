"""What the protocol asks of the device behind it. Types only: nothing imports this at run time.

A session is whatever the device keeps for one connection. A method refuses by raising ModbusError.
"""

from collections.abc import Callable
from typing import Any, Protocol

class Station(Protocol):
    """What a port serves."""

    ticks_us: Callable[[], int]
    ticks_ms: Callable[[], int]
    def uptime(self) -> int:
        """In seconds."""
    def line(self) -> tuple[int, int, int, str]:
        """The station address, the baud rate, the longest pause in a request in ms, and the kind of echo."""
    def diagnostic_register(self) -> int: ...
    def session(self, port: str) -> Any: ...
    def take(self, request: bytes, session: Any) -> bytes:
        """A reply, if only an exception; or nothing, if that takes long. No port is polled meanwhile."""
    def outcome(self, session: Any) -> bytes:
        """At the next poll, the reply that `take` did not give."""

class Map(Protocol):
    """What the function codes read and write."""

    def read_bits(self, address: int, count: int) -> int:
        """The first is the least significant. Those beyond `count` are ignored."""
    def read_registers(self, session: Any, address: int, count: int) -> Any:
        """Bytes, or a view of them."""
    def write_coils(self, session: Any, address: int, count: int, bits: bytes) -> None: ...
    def write_registers(self, session: Any, address: int, data: bytes) -> None: ...
    def read_file(self, file: int, start: int, count: int) -> bytes:
        """Fewer registers than asked for, if the file ends."""
    def write_file(self, session: Any, file: int, start: int, data: bytes) -> None: ...
    def identity(self) -> dict[int, str]:
        """The objects of function 43/14."""
