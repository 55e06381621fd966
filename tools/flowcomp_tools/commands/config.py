from pathlib import Path
from typing import Annotated

import typer

from flowcomp.settings.config import Settings
from flowcomp.settings.setting import DEPLOY, LOGIN, SEAL
from flowcomp_tools import site
from flowcomp_tools.client import link
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import say
from flowcomp_tools.errors import BadInput, Failure, Refused
from flowcomp_tools.operating import batches
from flowcomp_tools.site import assignments, site_text

_NEEDS = {LOGIN: "", SEAL: "  (needs the seal open)", DEPLOY: "  (needs a deployment)"}


@link.flags
def command(
    way: link.Link,
    output: Annotated[
        Path | None, typer.Option(metavar="SITE.toml", help="Save the settings in a new file.")
    ] = None,
    diff: Annotated[
        Path | None,
        typer.Option(metavar="SITE.toml", help="Compare with a file; exit with 1 if they differ."),
    ] = None,
    apply: Annotated[
        Path | None, typer.Option(metavar="SITE.toml", help="Change the device to match a file.")
    ] = None,
    to_set: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change one setting; repeatable.")
    ] = None,
    to_unset: Annotated[
        list[str] | None,
        typer.Option("--unset", metavar="KEY", help="Return one to its default; repeatable."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Apply without asking at a terminal.")] = False,
) -> None:
    """Print a device's settings as a site file, compare them with one, apply one, or change a few.

    Each change is an event in the audit trail. Changes are made together or not at all. A change of product
    or of the kind of meter waits for the next batch, with the densities and factors that go with it.

    Example: flowcomp config /dev/ttyUSB0 --diff site.toml

    Example: flowcomp config /dev/ttyUSB0 --set run1.meter.meter_factor=1.0009 --unset M1.temperature.high
    """
    changes = assignments.parse(to_set or (), to_unset or ())
    if sum(map(bool, (output, diff, apply, changes))) > 1:
        raise BadInput("give only one of --output, --diff and --apply, or else --set and --unset")
    file = diff or apply
    wanted = site.load(file) if file else None
    with Device(way) as device:
        state = device.site()
        if not state["runs"]:
            raise Failure(f"the device has no settings in force, as it is not metering: {state['status']}")
        present = device.settings()
        if changes:
            wanted = assignments.applied(present, changes)
        if wanted is None:
            _save(present, output)
            return
        found = site_text.differences(present, wanted)
        if file:
            say(f"From the device to {file}:" if found else f"The device has the settings of {file}")
        else:
            say("To change:" if found else "The device has those settings already")
        for name, old, new, access in found:
            say(f"  {name}: {old} -> {new}{_NEEDS[access]}")
        if found and diff:
            raise Failure(f"the settings differ in {len(found)} place{'s' * (len(found) > 1)}")
        if found:
            _refuse_early({difference.access for difference in found}, state["sealed"])
            _apply(device, present, wanted, ask=link.at_terminal() and not yes)
        _say_what_waits(device, state["runs"])


def _say_what_waits(device: Device, runs: int) -> None:
    for batch in batches.status(device, list(range(1, runs + 1))):
        if lines := batches.waiting_lines(batch):
            say("\n".join([f"Run {batch['run']} ({batch['name']}) is in the middle of a batch.", *lines]))
            say(f"  They take effect when it closes, as by `flowcomp batch PORT close --run {batch['run']}`.")


def _save(settings: Settings, output: Path | None) -> None:
    if output:
        site_text.create(output, site_text.dumps(settings))
        say(f"Wrote {output}")
    else:
        say(site_text.dumps(settings).rstrip())


def _refuse_early(needs: set[str], sealed: bool) -> None:
    if DEPLOY in needs:
        raise Refused(
            "nothing was changed: use `flowcomp deploy`, or undo the changes that need a deployment"
        )
    if SEAL in needs and sealed:
        raise Refused("nothing was changed: open the seal switch, or undo the changes that need it open")


def _apply(device: Device, shown: Settings, wanted: Settings, ask: bool) -> None:
    if ask and not typer.confirm("Apply these changes?", err=True):
        raise Failure("nothing was changed")
    with device.logged_in():
        if device.site()["settings_checksum"] != shown.checksum:
            raise Failure("nothing was changed, as the device's settings changed meanwhile: try again")
        device.apply(wanted)
    say(f"Applied. Settings checksum {wanted.checksum.hex()}")
    if wanted.site["modbus.address"] != shown.site["modbus.address"]:
        say(f"The device now answers to --address {wanted.site['modbus.address']}")
