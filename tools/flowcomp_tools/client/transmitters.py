"""What a device says of its transmitters."""

from collections.abc import Mapping
from typing import Any

from rich.text import Text

from flowcomp.hosts.transmitters import AREA
from flowcomp.settings.config import Settings
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import plain


def read(device: Device, settings: Settings) -> list[dict[str, Any]]:
    stations = settings.site.get("transmitter") or []
    return [
        device.part(AREA, i) | {"total_unit": (station.get("total") or {}).get("unit")}
        for i, station in enumerate(stations)
    ]


def line(n: int, each: Mapping[str, Any]) -> Text:
    text = f"Transmitter {n}, address {each['address']}: {each['faults'] or 'good'}"
    text += f"; {each['errors']:,} of {each['requests']:,} requests failed"
    if each["total_unit"]:
        text += (
            f"\n  Its total has added {each['total_added']:,.3f} {each['total_unit']}, "
            f"and the pulses {each['pulses_added']:,.3f}"
        )
    return Text("\n".join(map(plain, text.splitlines())), "bold red" if each["faults"] else "")
