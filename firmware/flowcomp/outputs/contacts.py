"""The contact that follows chosen alarms, and the one that closes a batch."""

from flowcomp.outputs import bank
from flowcomp.settings import alarm_contact, alarms
from flowcomp.settings.compact import LISTS
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.settings.config import Settings

_REST_SECONDS = 10.0  # between two closings, so that a loose wire cannot issue a ticket at every cycle
_HAIR = 1e-9


def chosen(settings: "Settings") -> list[int]:
    """The alarm bits that the contact follows: the site's, then each run's. Raises SettingError."""
    names, scopes = settings.site["alarm_contact.alarms"], range(len(settings.scopes))
    if names is None:
        return [-1 for _ in scopes]
    if not (isinstance(names, LISTS) and names and all(isinstance(name, str) for name in names)):
        raise SettingError('alarm_contact.alarms: give a list of names, as ["diverted"], or leave it out')
    masks = [0 for _ in scopes]
    for name in names:
        owner, _, alarm = name.rpartition(".")
        found = [
            (n, bit)
            for n in scopes
            for bit, declared in enumerate(alarms.RUN if n else alarms.SITE)
            if declared[0] == alarm and (not owner or n and owner == "run%d" % n)
        ]
        if not found:
            raise SettingError("alarm_contact.alarms: there is no %r; see `flowcomp registers`" % name)
        for n, bit in found:
            masks[n] |= 1 << bit
    return masks


def check(settings: "Settings") -> None:
    if bank.given(0, settings.site, alarm_contact.SETTINGS, "alarm_contact."):
        chosen(settings)


class Closing:
    """Tells when a contact has gone from open to closed, and stayed so. One that starts closed has not."""

    def __init__(self) -> None:
        self._armed = False
        self._held: float | None = None
        self._rest = 0.0

    def cycle(self, contact: float, seconds: float, hold_seconds: float) -> bool:
        if self._rest > 0.0:
            self._rest -= seconds
        if contact != 1:
            self._armed, self._held = self._armed or contact == 0, None
        elif self._armed:
            self._held = 0.0 if self._held is None else self._held + seconds
            if self._held + _HAIR >= hold_seconds and self._rest <= 0.0:
                self._armed, self._rest = False, _REST_SECONDS
                return True
        return False
