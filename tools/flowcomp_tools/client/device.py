"""A flow computer seen over Modbus, through the firmware's own register declarations."""

import dataclasses
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, Self

from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.file_message import FileRecord, WriteFileRecordRequest
from pymodbus.pdu.register_message import WriteMultipleRegistersRequest

from flowcomp.hosts import files, registers, signing, users
from flowcomp.hosts.proving_registers import PROVING
from flowcomp.metering.recipe import WAITING
from flowcomp.modbus import errors, words
from flowcomp.records import formats
from flowcomp.settings import config
from flowcomp.settings.setting import SettingError
from flowcomp.settings.site import WORD_ORDERS
from flowcomp.settings.users import NAME_BYTES
from flowcomp_tools.client import link
from flowcomp_tools.errors import BadInput, Failure, NoAnswer, Refused
from flowcomp_tools.site import areas, keys

_READ_TRIES = 2
_MOST_REGISTERS = 125
MOST_EVENTS = 100  # worth fetching, one request each, only to word a display


class DeviceRefused(Refused):
    """A Modbus exception, with the device's own words for it."""

    def __init__(self, code: int, reason: str) -> None:
        super().__init__(f"the device refused: {reason or f'Modbus exception {code}'}")
        self.code = code


class LogHead(NamedTuple):
    """Sequences count from 1, so `newest` is 0 in an empty log."""

    oldest: int
    newest: int
    hash: bytes


class Device:
    """Use it in a `with`. Methods raise NoAnswer or DeviceRefused."""

    def __init__(self, way: link.Link) -> None:
        self.link = way
        self._settings: config.Settings | None = None
        self._held: dict[tuple[Any, ...], Any] = {}
        self._session_key, self._signed = b"", 0  # of a login by challenge, and how many writes it has signed
        self._client = way.open()
        try:
            self._order = self._greet()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _greet(self) -> str:
        reply = self._exchange(self._client.read_input_registers, _READ_TRIES, address=0, count=4)
        if not reply.isError() and len(reply.registers) == 4 and reply.registers[3] < len(WORD_ORDERS):
            order = WORD_ORDERS[reply.registers[3]]
            if struct.pack(">2H", *reply.registers[:2]) == words.pack("f", [registers.KNOWN_VALUE], order):
                return order
        raise NoAnswer(f"what answers on {self.link.port} at address {self.link.address} is not a flowcomp")

    def _exchange(self, call: Callable[..., ModbusPDU], tries: int, **arguments: Any) -> ModbusPDU:
        for _ in range(tries):
            with suppress(ModbusException, OSError):
                return call(device_id=self.link.address, **arguments)
        raise self.link.silence()

    def _ask(self, call: Callable[..., ModbusPDU], tries: int = _READ_TRIES, **arguments: Any) -> Any:
        reply = self._exchange(call, tries, **arguments)
        if reply.isError():
            block = registers.CONNECTION[-1]
            at, count = registers.CONNECTION_AT + block.offset, block.end - block.offset
            said = self._exchange(self._client.read_input_registers, _READ_TRIES, address=at, count=count)
            reason = struct.pack(f">{len(said.registers)}H", *said.registers).rstrip(b"\0")
            raise DeviceRefused(reply.exception_code, reason.decode(errors="replace"))
        return reply

    def read(self, address: int, count: int) -> bytes:
        """By function 4, which no dialect or block overlays."""
        reply = self._ask(self._client.read_input_registers, address=address, count=count)
        if len(reply.registers) != count:
            raise self.link.silence()
        return struct.pack(f">{count}H", *reply.registers)

    def _blocks(self, blocks: Sequence[registers.Block], base: int) -> dict[str, Any]:
        """Neighbouring blocks come in one request. A block is never split, so it is all of one cycle."""
        values: dict[str, Any] = {}
        while blocks:
            start = blocks[0].offset
            together = [block for block in blocks if block.end - start <= _MOST_REGISTERS]
            data = self.read(base + start, together[-1].end - start)
            for block in together:
                items = words.unpack(
                    block.code, data[2 * (block.offset - start) : 2 * (block.end - start)], self._order
                )
                for field, item in zip(block.fields, items, strict=True):
                    values[block.prefix + field[0]] = (
                        item.decode(errors="replace") if block.code[-1] == "t" else item
                    )
            blocks = blocks[len(together) :]
        return values

    def site(self) -> dict[str, Any]:
        """The site's values by their names in the map, without the proving's."""
        values = self._blocks(registers.SITE, 0)
        if values["word_order"] != WORD_ORDERS.index(self._order):  # another client has changed it
            self._order = self._greet()
            return self.site()
        return values

    def proving(self) -> dict[str, Any]:
        found = self._blocks(PROVING, 0)
        return {name.removeprefix("proving."): value for name, value in found.items()}

    def run(self, n: int, groups: Sequence[str] = ("", "totals.")) -> dict[str, Any]:
        """Run n's values whose names begin with one of `groups`; "" is its state and its live values."""
        exact = {
            (block.prefix, block.fields[0][0]): block for block in registers.RUN if block.prefix in groups
        }
        values = self._blocks(sorted(exact.values(), key=lambda block: block.offset), n * registers.RUN_STEP)
        for key in ("alarms", "unacknowledged") if "" in groups else ():
            values[key] |= values.pop("more_" + key) << 32
        return values

    def part(self, area: registers.Area, i: int = 0) -> dict[str, Any]:
        """The values of one subject of an optional part."""
        return self._blocks(area.blocks, area.start + i * area.step)

    def log(self, log: int) -> LogHead:
        size = struct.calcsize(registers.LOG_ENTRY) // 2
        return LogHead(*struct.unpack(registers.LOG_ENTRY, self.read(registers.LOGS_AT + size * log, size)))

    def _file(self, number: int, size: int) -> bytes:
        data = b""
        while len(data) < size:
            length = min(size + size % 2 - len(data), 2 * files.MAX_WORDS)
            part = FileRecord(file_number=number, record_number=len(data) // 2, record_length=length)
            records = self._ask(self._client.read_file_record, records=[part]).records
            if len(records) != 1 or len(records[0].record_data) != length:
                raise self.link.silence()
            data += records[0].record_data
        return data[:size]

    def record(self, log: int, sequence: int) -> bytes:
        """Raises IndexError if the device no longer holds it, and formats.Damaged if it is not whole."""
        try:
            data = self._file(files.record_file(log, sequence), formats.size(log))
        except DeviceRefused as refusal:
            if refusal.code == errors.ILLEGAL_ADDRESS:
                raise IndexError(f"record {sequence} is not held") from None
            if refusal.code == errors.MEMORY_PARITY:
                raise formats.Damaged("the device found it damaged in its store") from None
            raise
        formats.check(data, log, sequence)
        return data

    def settings(self, checksum: bytes | None = None) -> config.Settings:
        """Those in force, without the password. Given their checksum, it fetches them only once."""
        if not self._settings or self._settings.checksum != checksum:
            self._settings = self._fetch_settings()
        return self._settings

    def _fetch_settings(self) -> config.Settings:
        size = int.from_bytes(self._file(files.SETTINGS_FILE, 2))
        try:
            return config.decode(self._file(files.SETTINGS_FILE, 2 + size)[2:])
        except SettingError as error:
            raise Failure(
                f"cannot read the device's settings: {error}. Try again, or with a newer flowcomp."
            ) from None

    def batch_setting(self, settings: config.Settings, n: int, run: dict[str, Any], key: str) -> Any:
        """One of WAITING as the open batch has it. `run` is from `run(n)`."""
        if not run["waiting"] >> WAITING.index(key) & 1:
            return settings.runs[n - 1][key]
        asked = settings.checksum, n, run["batch_opened"], key
        if asked not in self._held:
            self._held[asked] = self._before_waiting(n, key, settings.runs[n - 1][key])
        return self._held[asked]

    def _before_waiting(self, n: int, key: str, value: Any) -> Any:
        """No register has it, so undo the logged changes, back through the write that began the wait."""
        keys = {setting.offset: setting.key for setting in config.declared(n)}
        head, undone, began = self.log(formats.EVENTS), False, None
        for sequence in range(head.newest, max(head.oldest - 1, head.newest - MOST_EVENTS, 0), -1):
            try:
                event = formats.decode(self.record(formats.EVENTS, sequence))
            except (IndexError, formats.Damaged):
                continue
            if undone and began not in (None, event["time"]):
                break
            if event["kind"] == "setting_changed" and event["run"] == n:
                if keys.get(event["setting"]) == key:
                    value, undone = event["old"], True
                if keys.get(event["setting"]) in (*WAITING[:4], "edition"):
                    began = event["time"]
        return value

    def write_texts(self, n: int, key: str, *texts: str) -> None:
        """A text setting of run n and those that follow it, all or none."""
        offset = next(setting.offset for setting in config.declared(n) if setting.key == key)
        data = words.pack("32t", texts, self._order)
        address = registers.SETTINGS_AT + n * registers.SETTINGS_STEP + offset
        self.write(_write_request(address, data), _READ_TRIES)

    def write(self, request: ModbusPDU, tries: int = 1) -> None:
        """Every write goes through here. Under a login by challenge, its signature goes ahead of it."""

        def send(device_id: int) -> ModbusPDU:
            if self._session_key:
                self._signed += 1
                count, whole = self._signed.to_bytes(4), bytes([request.function_code]) + request.x_encode()
                ahead = self._command_request(
                    "sign", count + signing.signature(self._session_key, count, whole)
                )
                ahead.dev_id = device_id
                if (reply := self._client.execute(False, ahead)).isError():
                    return reply
            request.dev_id = device_id
            return self._client.execute(False, request)

        self._ask(send, tries)

    def command(self, name: str, *values: Any) -> int:
        """One of `commands.REGISTERS`, or a part's. Returns the number of the ticket that it issued, or 0."""
        self._write_command(name, *values)
        return int(self._blocks(registers.CONNECTION[1:2], registers.CONNECTION_AT)["ticket"])

    def _command_request(self, name: str, *values: Any) -> ModbusPDU:
        start, command = next(found for found in areas.commands() if found[1].name == name)
        return _write_request(start + command.offset, words.pack(command.code, values or [0], self._order))

    def _write_command(self, name: str, *values: Any) -> None:
        try:
            self.write(self._command_request(name, *values))
        except NoAnswer as error:
            raise NoAnswer(f"{error} The command may have taken effect: look before repeating it.") from None

    def apply(self, settings: config.Settings) -> None:
        """Replace the settings, whole or not at all."""
        data, step = b"".join(files.as_file(settings.public)), 2 * files.MAX_WORDS
        for at in range(0, len(data), step):
            part = FileRecord(
                file_number=files.STAGING_FILE, record_number=at // 2, record_data=data[at : at + step]
            )
            self.write(WriteFileRecordRequest([part]), _READ_TRIES)
        self._write_command("apply_settings")
        self.link = dataclasses.replace(self.link, address=settings.site["modbus.address"])
        self._order = settings.site["modbus.word_order"]

    @contextmanager
    def logged_in(self, password: str | None = None, user: str | None = None) -> Iterator[Self]:
        """As that user, or else as the link's; "" is the shared password. It logs out afterwards.

        Only a device without users is sent the password itself, and never a user's.
        """
        state, user = self.site(), self.link.user if user is None else user
        if user and not state["users"]:
            raise Refused(f"the device has no named users: leave out --user and {link.USER_VARIABLE}")
        if not state["password_set"]:
            raise Refused(
                "the device takes no writes, as it has no password: "
                f"set {link.PASSWORD_VARIABLE} for `flowcomp deploy` or `flowcomp sim`"
            )
        password = password or link.password()
        if state["users"]:
            self._answer_challenge(user, password)
        elif len(password.encode()) > 32:
            raise BadInput("a password has at most 32 bytes")
        else:
            self._write_command("login", password)
        try:
            yield self
        finally:
            with suppress(Failure):
                self._write_command("logout")
            self._session_key = b""

    def _answer_challenge(self, user: str, password: str) -> None:
        self._write_command("challenge", _name(user).decode())
        offered = self.part(users.AREA)
        key, challenge = keys.derive(password, offered["salt"]), offered["challenge"]
        self._write_command("respond", signing.response(key, challenge, _name(user)))
        self._session_key, self._signed = signing.session_key(key, challenge), 0

    def set_password(self, user: str, password: str) -> None:
        """Inside `logged_in`. Neither the password nor its key crosses the line in the clear."""
        if not self._session_key:
            raise Refused("the device has no named users")
        salt, key = keys.new(password)
        hidden = signing.masked(self._session_key, salt, key)
        self._write_command("set_password", _name(user).ljust(NAME_BYTES, b"\0") + salt + hidden)

    def run_number(self, wanted: str | None) -> int:
        """A run by its name or number; it may be left out on a site with one run."""
        names = [self.run(n, ("",))["name"] for n in range(1, self.site()["runs"] + 1)]
        if not names:
            raise Refused(f"the device is not metering: {self.site()['status']}")
        if wanted in names:
            return names.index(wanted) + 1
        if wanted is None and len(names) == 1:
            return 1
        if wanted in [str(n) for n in range(1, len(names) + 1)]:
            return int(wanted or 1)
        problem = "say which run with --run" if wanted is None else f"there is no run {wanted!r}"
        raise BadInput(
            f"{problem}: the device has " + ", ".join(f"{n} ({name})" for n, name in enumerate(names, 1))
        )


def _write_request(address: int, data: bytes) -> ModbusPDU:
    items = struct.unpack(f">{len(data) // 2}H", data)
    return WriteMultipleRegistersRequest(address=address, registers=list(items))


def _name(user: str) -> bytes:
    name = user.encode(errors="replace")
    if len(name) > NAME_BYTES:
        raise BadInput(f"a user's name has at most {NAME_BYTES} bytes")
    return name


def connect(port: str, **line: Any) -> Device:
    return Device(link.Link(port, **line))
