"""Tells the device's own replies from requests, on a line that may give back what is sent.

Most replies are known by their bytes. The reply to a single write or a loopback is the request itself, so
only time tells its echo from a repeat, and how long to doubt depends on what the line has shown.
"""

from flowcomp.runtime import ticks
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_REMEMBERED = 4  # replies
_ECHOING_US = 2000000  # on a line that has echoed
_UNKNOWN_US = 100000  # on one that has not shown yet
_PROOF = 16  # replies that must go unheard to show that a line does not echo
_PROOF_AGAIN = 200  # if it once did


class Echo:
    """`mode` is the setting modbus.echo, and `gap_us` how long the line may hold bytes back."""

    def __init__(self, silence_us: int) -> None:
        self.mode, self.gap_us = "auto", 0
        self._silence = silence_us
        self._sent: list[list[Any]] = []  # [reply, like its request, its end, uptime]
        self._heard = False
        self._unheard = 0

    @native
    def _quiet(self) -> bool:
        """Whether the line is known not to echo."""
        if self.mode == "auto":
            return self._unheard > (_PROOF_AGAIN if self._heard else _PROOF)
        return self.mode == "never"

    @native
    def sent(self, reply: bytes, like_request: bool, now: int, uptime: int) -> None:
        if not like_request and self._unheard <= _PROOF_AGAIN:
            self._unheard += 1
        del self._sent[: len(self._sent) if self._quiet() else 1 - _REMEMBERED]
        self._sent.append([reply, like_request, now, uptime])

    def sending(self, now: int) -> None:
        self._sent[-1][2] = now

    @native
    def _may_be(self, entry: "list[Any]", began: int, uptime: int) -> bool:
        if uptime - entry[3] > 60:  # and the ticks may have wrapped
            return False
        if not entry[1]:
            return True
        if self._quiet():
            doubt = self._silence  # no client speaks sooner
        else:
            doubt = self.gap_us + (_ECHOING_US if self._heard or self.mode == "always" else _UNKNOWN_US)
        return ticks.diff(began, entry[2]) < doubt

    def _met(self, i: int) -> None:
        if not self._sent.pop(i)[1]:  # a reply has one echo at most
            self._heard, self._unheard = True, 0

    @native
    def without(self, data: bytes, began: int, uptime: int) -> bytes:
        """What is left of bytes that came no earlier than `began`, once whole echoes are taken out."""
        i = 0
        while i < len(self._sent):
            entry = self._sent[i]
            at = data.find(entry[0])
            if at >= 0 and self._may_be(entry, began, uptime):
                data = data[:at] + data[at + len(entry[0]) :]
                self._met(i)
            else:
                i += 1
        return data

    @native
    def is_part(self, frame: bytes, began: int, uptime: int) -> bool:
        """A reply's data can hold a whole request, which an echo that is damaged elsewhere would lay bare."""
        for entry in self._sent:  # noqa: SIM110  # a generator would be made for every request
            if frame in entry[0] and self._may_be(entry, began, uptime):
                return True
        return False

    def junk(self, data: bytes) -> None:
        """Bytes that made no frame. If an end of a reply is among them, the line echoes."""
        for entry in self._sent:
            if entry[0][:3] in data and not entry[1] or entry[0][-3:] in data and len(data) > 3:
                self._heard, self._unheard = True, 0
