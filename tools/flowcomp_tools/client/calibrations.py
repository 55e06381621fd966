"""A device's calibration log, which begins with its first record."""

from collections.abc import Iterator
from contextlib import suppress

from flowcomp.modbus.errors import ILLEGAL_ADDRESS
from flowcomp.records import formats
from flowcomp_tools.client.device import Device, DeviceRefused, LogHead


def head(device: Device) -> LogHead | None:
    try:
        return device.log(formats.CALIBRATIONS)
    except DeviceRefused as refusal:
        if refusal.code != ILLEGAL_ADDRESS:
            raise
        return None


def newest_first(device: Device) -> Iterator[bytes]:
    """Each is fetched when it is asked for. A damaged one is passed over."""
    held = head(device)
    for number in range(held.newest, held.oldest - 1, -1) if held else ():
        with suppress(IndexError, formats.Damaged):
            yield device.record(formats.CALIBRATIONS, number)
