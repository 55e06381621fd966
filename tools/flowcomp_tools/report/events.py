"""An event in words. Only for a setting are `old` and `new` simply a value before and after."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from flowcomp_tools.records.chain import Record

_CHECKSUM_DIGITS = 16  # as on a ticket


def details(event: Record, when: Callable[[str], str]) -> str:
    old, new = event["old"], event["new"]
    match event["kind"]:
        case "setting_changed" if event["setting"] == "modbus.block":
            return _checksums(old, new)
        case "setting_changed" if event["setting"] == "alarm_contact.alarms":
            return f"from {old or 'none'} to {new or 'none'}"
        case "setting_changed" if event["setting"] == "user":
            return f"from {old or 'nobody'} to {new or 'nobody'}"
        case "setting_changed":
            return f"from {_value(old, event)} to {_value(new, event)}"
        case "power_up" | "restart" | "watchdog_reset":
            return f"the last cycle before it was at {when(old)}" if old else "no earlier cycle is on record"
        case "clock_set":
            step = (datetime.fromisoformat(new) - datetime.fromisoformat(old)).total_seconds()
            way = "back" if step < 0 else "forward"
            return f"from {when(old)} to {when(new)}, {way} by {timedelta(seconds=abs(step))}"
        case "firmware_changed" | "settings_loaded":
            return _checksums(old, new)
        case "password_changed":
            return "removed" if not new else "replaced" if old else "set, where there was none"
        case "user_password_set":
            return f"for {new}"
        case "batch_closed":
            return f"ticket {new} issued"
        case "ticket_revised":
            return f"ticket {new} revises ticket {old}"
        case "output_forced":
            return f"{old}, for at most {new} s"
        case "output_released":
            return f"{old}, as its time was up" if event["port"] == "device" else str(old)
        case "container_emptied":
            return f"it held {old:,} grabs"
        case "input_frozen":
            return f"{old}" + ("" if new is None else f", held at {new:.7g}")
        case "input_released" | "freeze_expired":
            return f"{old}" + (f"; certificate {new}" if new else "")
        case "proving_accepted":
            return f"the factor {new} of report {old} is put to use"
        case "proving_aborted":
            return f"reason: {new}".replace("_", " ")
        case "store_started" if old or new:
            return f"the old store was {old}; settings checksum {new}"
        case "maintenance_started" | "maintenance_ended":
            return ""
    return "" if old is None and new is None else f"from {_value(old, event)} to {_value(new, event)}"


def _checksums(old: str | None, new: str | None) -> str:
    before, after = ((value or "none")[:_CHECKSUM_DIGITS] for value in (old, new))
    return f"checksum from {before} to {after}" if old else f"checksum {after}, where there was none"


def _value(value: Any, event: Record) -> str:
    if value is None:
        return "no point" if event["point"] else "not set"
    if isinstance(value, list) and len(value) == 2:
        first, second = (_value(item, event) for item in value)
        return f"{second} at a flow of {first}" if event["point"] else f"[{first} at 4 mA, {second} at 20 mA]"
    if isinstance(value, str):
        return f'"{value}"'
    return f"{value:,}" if isinstance(value, float) else str(value).lower()
