"""The seal numbers that go with the close of a batch."""

from flowcomp.settings import checks, config
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import warn
from flowcomp_tools.errors import BadInput, Failure

_OFF, _ON = "ticket.seal_off", "ticket.seal_on"


def check(off: str | None, on: str | None) -> None:
    setting = next(setting for setting in config.declared(1) if setting.key == _OFF)
    for flag, number in (("--seal-off", off), ("--seal-on", on)):
        if number is not None and (mend := checks.wrong_value(setting, number)):
            raise BadInput(f"{flag}: {mend.replace(' in quotes', '')}")


def command(device: Device, name: str, n: int, off: str | None, on: str | None) -> int:
    """Close or open run n's batch with these seals on its ticket, and return that ticket's number, or 0.

    Afterwards the seal that went on is the next to come off, so no later ticket repeats this change of seals.
    """
    run = device.settings().runs[n - 1]
    off, on = run[_OFF] if off is None else off, run[_ON] if on is None else on
    device.write_texts(n, _OFF, off, on)
    try:
        number = device.command(name, n)
    except Failure as error:
        error.args = (f"{error} (The seal numbers are stored, and go on this batch's ticket.)",)
        raise
    try:
        device.write_texts(n, _OFF, on, "")
    except Failure as error:  # the ticket is issued, and must still be shown
        warn(f"The next ticket may repeat these seal numbers: change them with `flowcomp config`. {error}")
    return number
