"""Writes the manual's reference pages from the firmware's declarations. `make docs` runs it."""

import struct
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

from flowcomp.hosts import enron, registers, setting_registers
from flowcomp.hosts.standard import BIT_STEP, SITE
from flowcomp.metering.live import LIVE
from flowcomp.metering.totals import TOTALS
from flowcomp.modbus import words
from flowcomp.records import formats
from flowcomp.settings import alarms, config
from flowcomp_tools.manual import register_map as the_map
from flowcomp_tools.manual.register_map import Entry
from flowcomp_tools.site import alarm_help, areas

_MADE = "<!-- Written by `make docs` from the firmware's declarations. Do not edit. -->\n"


def _table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |" for row in (heading, *rows)
    ]
    return "\n".join([lines[0], "|" + "---|" * len(heading), *lines[1:]])


def _registers(entries: Iterable[Entry]) -> str:
    rows = [(e.address, e.size, e.type, f"`{e.name.removeprefix('run1.')}`", e.description) for e in entries]
    return _table(("Address", "Registers", "Type", "Name", "Meaning"), rows)


def _bits(entries: Iterable[Entry]) -> str:
    return _table(
        ("Address", "Name", "Meaning"), [(e.address, f"`{e.name}`", e.description) for e in entries]
    )


def _forms(fields: Sequence[Sequence[object]]) -> str:
    """Values that the map serves in several forms, with a column of addresses for each."""
    blocks = [block for block in registers.RUN if block.fields == fields]
    heading = [f"{block.prefix.rstrip('.')} {the_map.type_name(block.code)}".strip() for block in blocks]
    rows = [
        [
            f"`{field[0]}`",
            *(registers.RUN_STEP + b.offset + i * words.size(b.code) for b in blocks),
            field[-1],
        ]
        for i, field in enumerate(fields)
    ]
    notes = [f"- {name}: {block.doc}" for name, block in zip(heading, blocks, strict=True) if block.doc]
    return "\n".join([_table(["Name", *heading, "Meaning"], rows), *[""] * bool(notes), *notes])


def _enron_ranges() -> Iterator[tuple[str, str, str]]:
    for base, (code, *scopes) in enron.RANGES.items():
        for n, rows in zip((1, 0), scopes, strict=True):
            for place, read, fields in rows:
                names = the_map.enron_names(read, fields)
                first = base + the_map.enron_offset(n) + place
                listed = ", ".join(f"`{name}`" for name in names)
                if names is enron.STATIONS:
                    listed = "for each of 8 stations, " + ", ".join(f"`{name}`" for name in names[:6])
                owner = "Run 1, writable" if names is enron.SETTINGS else "Run 1" if n else "Site"
                yield f"{first}–{first + len(names) - 1}", the_map.type_name(code), f"{owner}: {listed}"


def _part(area: registers.Area) -> str:
    more = f" Each further one adds {area.step}." if area.most > 1 else ""
    return f"""
## The part `{area.name}`

These answer only on a site that uses the part.{more}

{_registers(the_map.part_values(area, 0))}
"""


def registers_page() -> str:
    plain = [block for block in registers.RUN if block.fields not in (LIVE, TOTALS)]
    entry = struct.calcsize(registers.LOG_ENTRY) // 2
    heads = list(the_map.log_heads(1))
    logs = [
        [f"`{registers.log_name(log)}`", *(head.address for head in heads[3 * log : 3 * log + 3])]
        for log in range(formats.HOURLY + 2)
    ]
    return f"""# Registers

{_MADE}
Addresses count from 0, as on the wire. Functions 3 and 4 read the same registers. Text is UTF-8, padded
with zeros. `flowcomp registers` prints this map, and takes `--csv`, `--enron` and `--runs N`.
[Modbus](modbus.md) covers the protocol. The [settings](settings.md) begin at {registers.SETTINGS_AT},
and the [optional parts' registers](part-registers.md) at {registers.PARTS_AT}.
[Enron's ranges](enron-registers.md) have a page of their own.

## The site

{_registers(the_map.values(SITE, 0))}

## A meter run

These are run 1's addresses. Each further run adds {registers.RUN_STEP}. Values are in the run's units:
°F, psig, bbl and lb, or °C, kPa gauge, m³ and kg.

{_registers(the_map.values(plain, registers.RUN_STEP))}

### Live values

{_forms(LIVE)}

### Totals

A value's full name starts with its column's, as in `totals.gsv` and `today.gsv`.

{_forms(TOTALS)}

## Commands

Write one whole command with function 6 or 16, after `login` or [signed](security.md#the-exchange).
They read as 0.

{_registers(the_map.command_registers())}

Each connection has its own:

{_registers(the_map.values(registers.CONNECTION, registers.CONNECTION_AT))}

## Log heads

Each further run adds {2 * entry} to the last two rows. Sequences count from 1, so an empty log's newest is 0.

{_table(("Log", "Oldest sequence, uint32", "Newest, uint32", "The newest record's SHA-256"), logs)}

From {registers.UNREAD_AT}, each log has a uint32 in the same order:
the oldest sequence that no host has read, or one past the newest.

## Alarm bits

[Alarms](alarms.md) gives each alarm's bit. Read the bits with function 1 or 2: the site's from address 0,
and run n's from {BIT_STEP} × n. They are also in the registers `alarms` and `unacknowledged`, where bit 0 is
the least significant. A run's bit 32 is the first of `more_alarms`.

## Coils

Write them with function 5 or 15, after `login`. Each further run adds {registers.COIL_STEP}.

{_bits([*the_map.coils(0), *the_map.coils(1)])}
"""


def enron_page() -> str:
    booleans = [enron.BOOLEANS_AT + the_map.enron_offset(n) for n in (1, 0)]
    return f"""# Enron registers

{_MADE}
[Modbus](modbus.md#enron) describes the dialect, with its archives and events.
With `dialect = "enron"`, these answer function 3, and the booleans functions 1 and 2. An address holds one
whole value. Each further run adds {enron.STEP}, or 2 for the archives.

{_registers(e for e in the_map.enron_map(1) if e.address < enron.BOOLEANS_AT)}

An archive record is float32s: the date as MMDDYY, the time as HHMMSS, then
{", ".join(f"`{name}`" for name in enron.ARCHIVE_ITEMS)}.

The booleans are the [alarms](alarms.md), in the order of their bits.
Run 1's begin at {booleans[0]}, and the site's at {booleans[1]}.

{_table(("Addresses", "Type", "Values, in order"), _enron_ranges())}
"""


def part_registers_page() -> str:
    return f"""# Registers of the optional parts

{_MADE}
They are read as the [other registers](registers.md) are. That page also lists their commands.
{"".join(map(_part, areas.every()))}"""


def _setting_tables(n: int, optional: bool, prover: bool = False) -> Iterator[str]:
    """The prover's tables, or those that only another optional part has, or else the others."""

    def table_of(key: the_map.Key) -> str:
        return key.name.replace("run1", "run").rpartition(".")[0] or f"[{key.name}]"

    keys = [key for key in the_map.keys(n) if key.name.startswith(("prover.", "proving.")) == prover]
    usual = {config.label(n, setting.key) for setting in config.declared(n, ())}
    tables = {table_of(key) for key in keys if key.name in usual}
    keys = [key for key in keys if (table_of(key) not in tables) == optional]
    order = list(dict.fromkeys(map(table_of, keys)))
    order.sort(key=lambda table: prover and "." in table)  # the prover itself, and then its sensors
    for table, group in groupby(sorted(keys, key=lambda key: order.index(table_of(key))), table_of):
        rows = [
            (f"`{k.name.rpartition('.')[2]}`", k.default and f"`{k.default}`", k.values, k.access, k.address)
            + (k.description,)
            for k in group
        ]
        yield "## `[[run]]`" if table == "run" else f"## `[{table}]`"
        yield _table(("Key", "Default", "Values", "Change", "Register", "Meaning"), rows)


def settings_page() -> str:
    tables = "\n\n".join(_setting_tables(0, optional=False))
    return f"""# Settings

{_MADE}
These are the keys of a [site file](site-file.md) that apply to the whole site. Other pages have those of
[a meter run](run-settings.md), [the prover](prover-settings.md) and [the optional parts](part-settings.md).
`flowcomp registers --settings` prints them all, and takes `--csv`.

| Change | What a change needs |
|---|---|
| login | A login, with [a role](security.md#roles) that may change it |
| seal | That, and the seal switch open |
| deploy | `flowcomp deploy`, with the seal switch open |

Registers are those of the site and run 1; each further run adds {registers.SETTINGS_STEP}.
A setting that is left out and has no default reads as in the last column. Writing that restores the default.

| Values | Registers | Not set |
|---|---|---|
| A number | float64; also float32, {registers.FLOAT32_SETTINGS_AT - registers.SETTINGS_AT} higher | NaN |
| A range, or a curve's points | The same, one after another | NaN |
| A whole number | int32 | {setting_registers.NO_INTEGER} |
| true, false | uint16: 1, 0 | |
| A choice | uint16: its place in the list, from 0 | {setting_registers.NO_CHOICE} |
| Text, an input or an output | UTF-8, padded with zeros | Empty |

{tables}
"""


def _more_settings(title: str, topic: str, tables: Iterable[str]) -> str:
    lead = f"{_MADE}\n{topic}\n[Settings](settings.md) explains the columns."
    return "\n\n".join([f"# {title}", lead, *tables]) + "\n"


def _alarms(group: Sequence[tuple[str, str]]) -> str:
    rows = [(f"`{name}`", bit, f"{doc}.", *alarm_help.HELP[name]) for bit, (name, doc) in enumerate(group)]
    return _table(("Alarm", "Bit", "Meaning", "Effect on the quantity", "What to do"), sorted(rows))


def alarms_page() -> str:
    return f"""# Alarms

{_MADE}
`flowcomp read PORT` shows the alarms that are on. An alarm ends by itself when its cause is gone. It then
stays listed as unacknowledged until you run `flowcomp acknowledge PORT`, so that none is missed.

**Fault volume** is what passes while a figure behind it is in doubt. It is billed as part of the ordinary
totals. It is also totalled as `fault_iv` and `fault_gsv`, and the ticket shows it, so that the parties can
settle it. [The site file](site-file.md#fallbacks-and-alarms) says how to choose each sensor's fallback.

The bit is the alarm's place in the [Modbus map](registers.md#alarm-bits).

## Alarms of a meter run

{_alarms(alarms.RUN)}

## Alarms of the site

The [recovery guide](../guides/recovery.md) has the steps for a store that has failed or is damaged.

{_alarms(alarms.SITE)}
"""


def pages() -> dict[str, str]:
    return {
        "registers.md": registers_page(),
        "part-registers.md": part_registers_page(),
        "settings.md": settings_page(),
        "run-settings.md": _more_settings(
            "Settings of a meter run",
            "Values are in the run's units. [The site file](site-file.md) shows how the keys work together.",
            _setting_tables(1, optional=False),
        ),
        "prover-settings.md": _more_settings(
            "Settings of the prover",
            "Values are in the site's units. [Proving](proving.md) shows how the keys work together.",
            _setting_tables(0, optional=True, prover=True),
        ),
        "part-settings.md": _more_settings(
            "Settings of the optional parts",
            "A site has these tables only if it uses that part.",
            [*_setting_tables(0, optional=True), *_setting_tables(1, optional=True)],
        ),
        "enron-registers.md": enron_page(),
        "alarms.md": alarms_page(),
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m flowcomp_tools.manual.reference FOLDER")
    for name, page in pages().items():
        Path(sys.argv[1], name).write_text(page, encoding="utf-8", newline="\n")
