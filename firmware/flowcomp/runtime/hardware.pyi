"""The pieces that a board is made of. Types only: nothing imports this at run time."""

from typing import Protocol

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
