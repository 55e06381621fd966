"""Power-up: the self-test, the store, and which settings to meter with."""

from hashlib import sha256

from flowcomp import __version__
from flowcomp.device import selftest, site_file
from flowcomp.device.computer import Computer
from flowcomp.metering.recipe import is_reverse
from flowcomp.records import closing, events, opening, readership, site_settings, timetable
from flowcomp.records.ledger import Ledger
from flowcomp.settings import alarms, config
from flowcomp.settings.run import by_mass
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias

    from flowcomp.device.board import Board
    from flowcomp.device.parts import Parts

    # What tells this deployment from any other; whether a newer slot was passed over; and what reads
    # the other slot's site, unless that slot is known to be the older.
    Slot: TypeAlias = tuple[bytes, bool, Callable[[], bytes] | None]

_BOOT_EVENTS = {"power": "power_up", "watchdog": "watchdog_reset", "reset": "restart"}
_MOST_UNLOGGED = 10


def start(
    board: "Board", parts: "Parts", site: bytes, firmware: bytes, slot: "Slot | None" = None
) -> Computer:
    """A computer that meters if it may, and that otherwise says why not."""
    ledger = Ledger(board.store, board.max_runs)
    deployed, refusal = None, ""
    try:
        deployed = config.decode(site)
    except SettingError as error:
        refusal = str(error)
    trouble = selftest.boot_check()
    if not trouble:
        print("flowcomp %s: self-test passed" % __version__)
        try:
            return _Boot(board, parts, ledger, firmware, slot).meter(deployed, refusal)
        except (ValueError, OSError) as error:
            trouble = str(error)
    return _idle(board, parts, deployed, firmware, trouble)


def _idle(
    board: "Board", parts: "Parts", deployed: "config.Settings | None", firmware: bytes, trouble: str
) -> Computer:
    print("flowcomp: not metering:", trouble)
    site = deployed.site if deployed else {}
    ports = {key: site[key] for key in site if key.split(".")[0] in ("modbus", "network")}
    settings = config.Settings([ports]).changed([(0, "modbus.block", None)])
    board.start(settings)
    computer = Computer(board, parts, settings, Ledger(board.store, board.max_runs), firmware)
    computer.latched, computer.status = alarms.NOT_METERING, trouble
    return computer


def _mark(secret: bytes) -> bytes:
    return secret and sha256(secret).digest()[:8]


class _Boot:
    def __init__(
        self, board: "Board", parts: "Parts", ledger: Ledger, firmware: bytes, slot: "Slot | None"
    ) -> None:
        self._board, self._ledger, self._firmware, self._slot = board, ledger, firmware, slot
        self._parts = parts
        self._alarms = 0
        self._status = ""

    def meter(self, deployed: "config.Settings | None", refusal: str) -> Computer:
        board, ledger = self._board, self._ledger
        found = self._open_store()
        readership.begin(ledger)
        last, ledger.time = ledger.time, board.time()
        stored = config.decode(ledger.kept["settings"]) if "settings" in ledger.kept else None
        password = self._password(deployed) if deployed else b""
        self._log_boot(found, last, password)
        if stored:
            self._close_periods(stored, last)
        try:
            if deployed is None:
                raise SettingError(refusal)
            settings = self._choose(stored, deployed)
        except (ValueError, OSError) as error:
            if stored is None:
                raise
            settings = stored
            self._refuse(str(error))
        settings.password = password

        board.start(settings)
        computer = Computer(board, self._parts, settings, ledger, self._firmware)
        computer.latched, computer.status = self._alarms, self._status
        print("flowcomp: metering")
        return computer

    def _note(self, alarm: int, what: str, why: str) -> None:
        self._alarms |= alarm
        self._status = "%s: %s" % (what, why)
        print("flowcomp:", self._status)

    def _open_store(self) -> list[str]:
        try:
            found = opening.open_store(self._ledger, self._board.store)
        except (opening.Unreadable, OSError) as error:
            self._note(alarms.TOTALS_NOT_RESTORED, "totals not restored", str(error))
            return []
        if "checkpoint_lost" in found:
            self._note(alarms.RECORD_DAMAGED, "checkpoint lost", "totals go on from the last record")
        return found

    def _log(self, entries: "list[list[Any]]") -> None:
        """Each is the arguments of an event. If the store fails, they wait for it to come back."""
        ledger = self._ledger
        entries = (ledger.kept.pop("unlogged", []) + entries)[-_MOST_UNLOGGED:]
        try:
            with ledger:
                for arguments in entries:
                    events.log(ledger, *arguments)
        except OSError:
            ledger.kept["unlogged"] = entries

    def _log_boot(self, found: list[str], last: int, password: bytes) -> None:
        kept, now = self._ledger.kept, self._ledger.time
        entries: list[list[Any]] = [[kind] for kind in found]
        entries.append([_BOOT_EVENTS[self._board.reset_cause], "device", 0, last or None, now])
        if kept.get("firmware") != self._firmware:
            entries.append(["firmware_changed", "deployment", 0, kept.get("firmware"), self._firmware])
        mark = _mark(password)
        if kept.get("password", b"") != mark:
            entries.append(["password_changed", "deployment", 0, bool(kept.get("password")), bool(mark)])
        kept["firmware"], kept["password"] = self._firmware, mark
        if "proving" in kept:
            kept["aborted"] = kept.pop("proving")
            entries.append(["proving_aborted", "device", kept["aborted"], None, "power_cut"])
        for entry in kept["alarms"].values():  # an alarm's duration is not to include the outage
            entry[1] += now - last
        self._log(entries)

    def _close_periods(self, stored: config.Settings, last: int) -> None:
        """What ended during the outage closes under the settings that it ran with."""
        ledger = self._ledger
        for n in range(1, len(stored.scopes)):
            earliest, end = timetable.quiet_span(ledger, stored, n)
            if not earliest <= ledger.time < end:
                try:
                    with ledger:
                        timetable.close_due(ledger, stored, n, last)
                except (ValueError, OSError):
                    pass  # no reason not to meter; the computer tries again, and raises the alarm

    def _stamp(self, deployed: config.Settings) -> bytes:
        return _mark(self._slot[0] + deployed.checksum) if self._slot else b""

    def _spent(self, deployed: config.Settings) -> bool:
        """Whether this slot's file has had its turn: the slot has run before, or stands in for a newer."""
        kept = self._ledger.kept
        if not self._slot or "settings" not in kept:
            return False
        return self._slot[1] or self._stamp(deployed) in kept.get("slots", b"")

    def _password(self, deployed: config.Settings) -> bytes:
        """The store holds only a mark of it, so a fall-back looks for it in the slot that it left."""
        kept, newer_site = self._ledger.kept, self._slot and self._slot[2]
        if not (newer_site and self._spent(deployed)) or kept.get("password") == _mark(deployed.password):
            return deployed.password
        try:
            other = config.decode(newer_site(), deployed)
            if other.checksum != kept.get("deployed"):  # it was refused, or never ran
                return deployed.password
            if _mark(other.password) == kept.get("password"):
                return other.password
        except SettingError:
            pass
        if not kept.get("password"):
            return b""
        print("flowcomp: the Modbus password is again the one that was deployed with this slot")
        return deployed.password

    def _choose(self, stored: "config.Settings | None", deployed: config.Settings) -> config.Settings:
        """A site file takes effect once. After that, what was written over Modbus outlives a restart."""
        ledger = self._ledger
        same = ledger.kept.get("deployed") == deployed.checksum
        if stored and (same or self._spent(deployed)):
            if not same:
                print("flowcomp: fell back to the earlier slot, and changed no setting")
            elif stored.checksum != deployed.checksum:
                print("flowcomp: keeping the settings that were changed since this site file was deployed")
            if self._remember(deployed):
                self._log([])
            return stored
        self._parts.check(deployed)
        if len(deployed.runs) > self._board.max_runs:
            raise SettingError("%s carries at most %d runs" % (self._board.name, self._board.max_runs))
        new, said = site_file.merge(ledger, stored, deployed) if stored else (deployed, [])
        if new is not deployed:
            self._parts.check(new)
        if stored:
            self._check_change(stored, new)
        loaded: list[Any] = ["settings_loaded", "deployment", 0, stored and stored.checksum, new.checksum]
        try:
            with ledger:
                pending = ledger.kept.get("pending")
                if stored and pending and site_file.outdates_proving(pending[1], stored, new):
                    del ledger.kept["pending"]
                    said.append("the factor of proving %d can no longer be accepted" % pending[0])
                count = site_settings.change(ledger, "deployment", stored, new) if stored else 0
                events.log(ledger, *loaded)
                self._keep(new, deployed)
        except OSError:
            if stored:
                raise
            self._keep(new, deployed)  # there is nothing else to meter with
            self._log([loaded])
        if stored:
            print("flowcomp: the site file changed %d of the settings" % count)
        for line in said:
            print("flowcomp:", line)
        return new

    def _keep(self, settings: config.Settings, deployed: config.Settings) -> None:
        site_settings.keep(self._ledger, settings)
        self._ledger.kept["deployed"] = deployed.checksum
        self._remember(deployed)

    def _remember(self, deployed: config.Settings) -> bool:
        """Note what the next file and a fall-back will need to know. False if that is nothing new."""
        kept, stamp = self._ledger.kept, self._stamp(deployed)
        before = kept.get("filed", b""), kept.get("slots", b"")
        if kept.get("deployed") == deployed.checksum != before[0][:8]:
            kept["filed"] = site_file.filed(deployed)
        if not before[1].endswith(stamp):
            kept["slots"] = before[1][-8:] + stamp
        return before != (kept.get("filed", b""), kept.get("slots", b""))

    def _check_change(self, stored: config.Settings, deployed: config.Settings) -> None:
        if self._board.sealed() and stored.checksum != deployed.checksum:
            raise SettingError("the seal switch is closed")
        for n, (account, run) in enumerate(zip(self._ledger.accounts, deployed.runs), 1):
            if site_settings.basis(deployed, run) != account.basis and any(account.totals.counts()):
                was = account.basis + ", by volume" * (by_mass(run) and "mass" not in account.basis)
                raise SettingError("run%d has its totals in %s, which cannot change" % (n, was))
        for n, (old, new) in enumerate(zip(stored.runs, deployed.runs), 1):
            if is_reverse(old) != is_reverse(new) and closing.batch_has_volume(self._ledger, n):
                raise SettingError("run%d changes its direction: close its batch first" % n)
        for n in range(len(deployed.scopes), len(stored.scopes)):
            if not closing.batch_is_empty(self._ledger, n):
                raise SettingError("run%d has volume that is on no ticket yet: close its batch first" % n)

    def _refuse(self, why: str) -> None:
        self._note(alarms.SETTINGS_REFUSED, "settings refused", why)
        self._log([["settings_refused", "deployment"]])
