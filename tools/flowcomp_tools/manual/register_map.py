"""The Modbus map and the settings as rows, from the firmware's declarations."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from flowcomp.hosts import commands, enron, registers, setting_registers
from flowcomp.hosts.standard import BIT_STEP, SITE
from flowcomp.modbus import words
from flowcomp.records import formats
from flowcomp.settings import alarms, config
from flowcomp.settings.setting import CURVE_POINTS, TEXT_BYTES, Setting
from flowcomp_tools.site import areas
from flowcomp_tools.site.site_text import spelled


class Entry(NamedTuple):
    """`size` counts addresses: registers, or bits. `access` is read, write or both."""

    table: str
    address: int
    size: int
    type: str
    access: str
    name: str
    description: str


class Key(NamedTuple):
    """`access` is what a change needs: login, seal or deploy."""

    name: str
    address: int
    float32_address: int
    size: int
    type: str
    access: str
    default: str
    values: str
    description: str


_ENRON_OWN = {
    "daily_index": "The newest daily record's index",
    "hourly_index": "The newest hourly record's index",
    "date": "MMDDYY, in contract time",
    "time": "HHMMSS, in contract time",
    "unacknowledged_events": "Events and alarms that wait at register 32",
}


def type_name(code: str) -> str:
    return words.TYPES.get(code) or ("text" if code[-1] == "t" else "bytes")


def values(blocks: Sequence[registers.Block], base: int, n: int = 0) -> Iterator[Entry]:
    for block in blocks:
        size = words.size(block.code)
        for i, field in enumerate(block.fields):
            name, doc = (
                config.label(n, block.prefix + field[0]),
                "; ".join(filter(None, (field[-1], block.doc))),
            )
            yield Entry(
                "register", base + block.offset + i * size, size, type_name(block.code), "read", name, doc
            )


def part_values(area: registers.Area, i: int) -> Iterator[Entry]:
    head = f"{area.name}{i + 1}." if area.most > 1 else f"{area.name}."
    for entry in values(area.blocks, area.start + i * area.step):
        yield entry._replace(name=head + entry.name)


def command_registers() -> Iterator[Entry]:
    for start, command in areas.commands():
        at, size = start + command.offset, words.size(command.code) * command.many
        yield Entry("register", at, size, type_name(command.code), "write", command.name, command.doc)


def log_heads(runs: int) -> Iterator[Entry]:
    parts = (
        (0, "I", "oldest", "The oldest sequence held"),
        (2, "I", "newest", "The newest, or 0"),
        (4, "32s", "hash", "SHA-256 of the newest record"),
    )
    for log in range(formats.HOURLY + 2 * runs):
        at = registers.LOGS_AT + log * struct.calcsize(registers.LOG_ENTRY) // 2
        for offset, code, name, doc in parts:
            label = f"{registers.log_name(log)}.{name}"
            yield Entry("register", at + offset, words.size(code), type_name(code), "read", label, doc)
    for log in range(formats.HOURLY + 2 * runs):
        name, doc = f"{registers.log_name(log)}.unread", "The oldest sequence that no host has read"
        yield Entry("register", registers.UNREAD_AT + 2 * log, 2, type_name("I"), "read", name, doc)


def alarm_bits(n: int, base: int) -> Iterator[Entry]:
    for bit, (name, doc) in enumerate(alarms.RUN if n else alarms.SITE):
        yield Entry("bit", base + bit, 1, "bit", "read", config.label(n, name), doc)


def coils(n: int) -> Iterator[Entry]:
    for coil in commands.RUN_COILS if n else commands.SITE_COILS:
        at = registers.COILS_AT + n * registers.COIL_STEP + coil.offset
        access = "both" if n and coil.offset == registers.MAINTENANCE_COIL else "write"
        yield Entry("coil", at, 1, "bit", access, config.label(n, coil.name), coil.doc)


def standard(runs: int) -> Iterator[Entry]:
    yield from values(SITE, 0)
    for n in range(1, runs + 1):
        yield from values(registers.RUN, n * registers.RUN_STEP, n)
    yield from command_registers()
    yield from values(registers.CONNECTION, registers.CONNECTION_AT)
    yield from log_heads(runs)
    for area in areas.every():
        for i in range(area.most):
            yield from part_values(area, i)
    for n in range(runs + 1):
        yield from alarm_bits(n, n * BIT_STEP)
    for n in range(runs + 1):
        yield from coils(n)


def enron_offset(n: int) -> int:
    return enron.STEP * (n - 1 if n else enron.SITE_PLACE)


def enron_map(runs: int) -> Iterator[Entry]:
    at = enron.EVENTS_REGISTER
    yield Entry("register", at, 1, "events", "read", "events", "Those not yet acknowledged, 20 bytes each")
    yield Entry("coil", at, 1, "bit", "write", "acknowledge_events", "1 acknowledges those last read")
    for i in range(2 * runs):
        name, doc = config.label(i // 2 + 1, ("daily", "hourly")[i % 2]), "The quantity is the record's index"
        yield Entry("register", enron.ARCHIVES_AT + i, 1, "archive", "read", name, doc)
    scopes = [*range(1, runs + 1), 0]
    for n in scopes:
        yield from alarm_bits(n, enron.BOOLEANS_AT + enron_offset(n))
    for base, (code, run_rows, site_rows) in enron.RANGES.items():
        for n in scopes:
            for place, read, fields in run_rows if n else site_rows:
                names = enron_names(read, fields)
                docs, writable = _enron_docs(n, read), names is enron.SETTINGS
                for i, name in enumerate(names):
                    address, access = base + enron_offset(n) + place + i, "both" if writable else "read"
                    label = (
                        f"station{i // 6 + 1}.{name}" if names is enron.STATIONS else config.label(n, name)
                    )
                    yield Entry("register", address, 1, type_name(code), access, label, docs[name])


def enron_names(read: object, fields: Sequence[Any]) -> Sequence[str]:
    """Of one row of an Enron range."""
    same = [block for block in registers.RUN + SITE if block.read is read]
    return [same[0].prefix + field[0] for field in fields] if same else fields


def _enron_docs(n: int, read: object) -> dict[str, str]:
    """A row of an Enron range is a block of the standard map, or some settings, or the dialect's own."""
    blocks = registers.RUN if n else registers.RUN + SITE  # a station has a run's names
    same = [block for block in blocks if block.read is read][:1]
    docs = {entry.name: entry.description for entry in values(same or blocks, 0)}
    for area in areas.every():
        docs |= {f"{area.name}.{entry.name}": entry.description for entry in values(area.blocks, 0)}
    return docs if same else docs | {setting.key: setting.doc for setting in config.declared(n)} | _ENRON_OWN


def keys(n: int) -> Iterator[Key]:
    """The settings of the site and its prover for 0, else of that run."""
    for setting in config.declared(n):
        code, many = setting_registers.shape(setting, False)
        offset = n * registers.SETTINGS_STEP + setting.offset
        yield Key(
            config.label(n, setting.key),
            registers.SETTINGS_AT + offset,
            registers.FLOAT32_SETTINGS_AT + offset,
            words.size(code) * many,
            type_name(code),
            setting.access,
            "" if setting.default is None else spelled(setting.default),
            _allowed(setting),
            setting.doc,
        )


def _allowed(setting: Setting) -> str:
    kind, limits = setting.kind, setting.limits
    if kind == "choice":
        return ", ".join(map(spelled, limits))
    if kind in ("input", "output"):
        return ", ".join(f'"{name}N"' for name in limits)
    if limits is None or kind == "blocks":
        return {"flag": "true, false", "text": f"text, up to {TEXT_BYTES} bytes", "blocks": "a list"}[kind]
    lead = {"integer": "whole, ", "range": "two numbers, ", "curve": f"2 to {CURVE_POINTS} points, "}
    return f"{lead.get(kind, '')}{limits[0]:g} to {limits[1]:g}"
