"""TCP on MicroPython's lwIP, where even a non-blocking `send` waits up to 10 s for memory.

All sockets keep their unacknowledged bytes in one heap of 8,000, closed ones too. No socket tells what it
holds, and a further request does not prove that the last reply was taken. But a datagram is refused at once
if it does not fit in that heap. So the heap itself is measured, and a reply is sent only if there is room.

While room is short, one reply is sent at a time. A client whose reply does not give its room back is not
reading, and gets no more. That leaves room for the clients that are.
"""

import errno
import socket

from boards.common import tcp
from flowcomp.runtime import ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

ACKNOWLEDGE_MS = 400  # the other clients wait no longer for one's acknowledgement, which may be delayed
STALL_MS = 10000  # a client that keeps its room this long is dropped

_STEP = 256
_REPLY = 5 * _STEP  # a reply may fill up one segment and begin another, for which lwIP takes all 800 bytes
_CRAMPED = _REPLY + 1024  # one more stalled client would leave no room, so none is given time
_PLENTY = _REPLY + 4 * 1024  # lwIP has five connections, and four may each stall on a segment
_NOWHERE = ("127.0.0.1", 9)  # a board has no route to it, so the datagram is freed and nothing is sent


class _Heap:
    def __init__(self, ticks_ms: "Callable[[], int]", filler: "Callable[[int], Any]") -> None:
        self.ticks_ms = ticks_ms
        self.awaited: _Connection | None = None
        self._probe = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._probe.setblocking(False)
        self._filler = memoryview(filler(_PLENTY))

    def fits(self, size: int) -> bool:
        try:
            self._probe.sendto(self._filler[:size], _NOWHERE)
        except OSError as error:
            return error.errno != errno.ENOMEM
        return True

    def room(self) -> int:
        """The largest free block, in whole steps, up to _PLENTY."""
        if self.fits(_PLENTY):
            return _PLENTY
        fitting, too_many = 0, _PLENTY // _STEP
        while too_many - fitting > 1:
            steps = (fitting + too_many) // 2
            if self.fits(steps * _STEP):
                fitting = steps
            else:
                too_many = steps
        return fitting * _STEP

    def waiting(self) -> bool:
        """True while the last reply that took room may still give it back."""
        if self.awaited and not 0 <= self.awaited.owing_ms() < ACKNOWLEDGE_MS:
            self.awaited = None
        return self.awaited is not None


class _Connection(tcp.Connection):
    def __init__(self, peer: "Any", heap: _Heap) -> None:
        super().__init__(peer)
        self._heap = heap
        self._owed = 0  # the room that there was before a reply of ours made it less
        self._since = 0

    def owing_ms(self) -> int:
        """For how long it has kept room; -1 if it keeps none."""
        if self._owed and self._heap.fits(self._owed):
            self._owed = 0
        return ticks.diff(self._heap.ticks_ms(), self._since) if self._owed else -1

    def read(self, limit: int) -> "bytes | None":
        self._check_reading()
        return super().read(limit)

    def write(self, data: bytes) -> int:
        heap = self._heap
        self._check_reading()
        if heap.waiting() or self._owed:
            return 0
        room = heap.room()
        if room < _REPLY:
            return 0
        taken = super().write(data)
        if not heap.fits(room):
            self._owed, self._since, heap.awaited = room, heap.ticks_ms(), self
        return taken

    def close(self) -> None:
        """lwIP frees the replies at once if a request is unread, and otherwise within 10 s."""
        awaited = self._heap.awaited
        room = self._heap.room() if awaited else 0
        super().close()
        if awaited and not self._heap.fits(room):
            awaited._owed = 0  # our FIN took room, which another client cannot give back

    def _check_reading(self) -> None:
        owing_ms = self.owing_ms()
        if owing_ms > STALL_MS or (owing_ms >= ACKNOWLEDGE_MS and not self._heap.fits(_CRAMPED)):
            raise OSError("not reading")


def listen(
    host: str, port: int, ticks_ms: "Callable[[], int]", filler: "Callable[[int], Any]" = bytes
) -> tcp.Listener:
    """`filler` gives so many bytes of anything, for the datagrams."""
    heap = _Heap(ticks_ms, filler)
    return tcp.listen(host, port, lambda peer: _Connection(peer, heap))
