import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from flowcomp.records import formats
from flowcomp_tools.client import link
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import JsonFlag, print_json, say
from flowcomp_tools.errors import BadInput, Failure
from flowcomp_tools.operating import calibrating, calibration_dialog
from flowcomp_tools.records import archive, calibrations, chain
from flowcomp_tools.records.chain import Record


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@link.flags
def command(
    way: link.Link,
    freeze: Annotated[str | None, _option("INPUT", "Begin: as temperature, or as rtd1.")] = None,
    run: Annotated[str | None, _option("NAME", "The run, by name or number.")] = None,
    minutes: Annotated[int, _option("N", "The freeze ends this long after the last step.")] = 60,
    tolerance: Annotated[float | None, _option("X", "In the input's unit; else the usual one.")] = None,
    technician: Annotated[str, _option("NAME", "For the certificate.")] = "",
    reference: Annotated[str, _option("TEXT", "The reference instrument, for the certificate.")] = "",
    as_found: Annotated[float | None, _option("VALUE", "Take a point; this is the reference's.")] = None,
    adjust: Annotated[bool, typer.Option("--adjust", help="Set the trim that fits the points.")] = False,
    offset: Annotated[float | None, _option("X", "With --adjust: this offset instead.")] = None,
    gain: Annotated[float | None, _option("X", "With --adjust: this gain instead.")] = None,
    as_left: Annotated[float | None, _option("VALUE", "Take a point after the adjustment.")] = None,
    release: Annotated[bool, typer.Option("--release", help="End it, and print the certificate.")] = False,
    anyway: Annotated[
        bool, typer.Option("--anyway", help="Release an input that has not come back.")
    ] = False,
    status: Annotated[bool, typer.Option("--status", help="Only show what is under way.")] = False,
    certificate: Annotated[
        str | None, _option("NUMBER|last", "Print one; PORT may be a collected file.")
    ] = None,
    proved: Annotated[bool, typer.Option("--proved", help="Start a run's proving_due count again.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate or check an input. At a terminal it leads you through; a script gives each step as a flag.

    Freezing and adjusting need the seal open. A release exits with 1 unless the input is left in tolerance.

    Example: flowcomp calibrate /dev/ttyUSB0

    Example: flowcomp calibrate /dev/ttyUSB0 --freeze temperature
    """
    working = adjust or release or (as_found, as_left) != (None, None)
    if (not adjust and (offset, gain) != (None, None)) or (anyway and not release):
        raise BadInput("--offset and --gain go with --adjust, and --anyway with --release")
    if sum((working or freeze is not None, status, certificate is not None, proved)) > 1:
        raise BadInput("give --status, --certificate or --proved alone")
    if freeze is None and working and (tolerance is not None or technician or reference):
        raise BadInput("--tolerance, --technician and --reference go with --freeze")
    if certificate is not None:
        _show(_stored(way, certificate), as_json)
        return
    options = {"minutes": minutes, "tolerance": tolerance, "technician": technician, "reference": reference}
    with Device(way) as device:
        n = device.run_number(run) if run is not None or proved else None
        if proved:
            with device.logged_in():
                calibrating.note_proving(device, n or 1)
            print_json({"run": n}) if as_json else say(f"Run {n} counts as proved now")
            return
        steps = (
            (freeze is not None, partial(calibrating.freeze, device, freeze or "", n, **options)),  # type: ignore[arg-type]
            (as_found is not None, partial(calibrating.take_point, device, "as_found", as_found or 0.0)),
            (adjust, partial(calibrating.adjust, device, offset, gain)),
            (as_left is not None, partial(calibrating.take_point, device, "as_left", as_left or 0.0)),
            (release, partial(calibrating.release, device, anyway)),
        )
        now = calibrating.state(device)
        if asked := [step for wanted, step in steps if wanted]:
            with device.logged_in():
                now = [step() for step in asked][-1]
    if not (asked or status or as_json) and link.at_terminal():
        now, release = calibration_dialog.lead(way, n, options), True
    if release and now:
        _show(now, as_json)
        if now["result"] != "passed":
            raise Failure(f"the input is released, but the result is {calibrations.result(now)}")
    elif as_json:
        print_json(now)
    else:
        say(calibration_dialog.standing(now) if now else "No input is frozen")


def _show(calibration: Record, as_json: bool) -> None:
    print_json(calibration) if as_json else say(calibrations.text(calibration))


def _stored(way: link.Link, wanted: str) -> Record:
    if not re.fullmatch("last|[0-9]{1,10}", wanted):
        raise BadInput("--certificate takes a certificate's number, or the word last")
    if way.is_tcp or not Path(way.port).is_file():
        with Device(way) as device:
            return calibrating.certificate(device, None if wanted == "last" else int(wanted))
    with archive.opened(Path(way.port)) as file:
        records, findings = chain.read(file, formats.CALIBRATIONS)
        number = max(file.heads(formats.CALIBRATIONS), default=0) if wanted == "last" else int(wanted)
    if number not in records:
        chain.complain(f for f in findings if (f.first or 0) <= number <= (f.last or f.first or 0))
        raise BadInput(f"{way.port} has no such certificate")
    return calibrations.views({number: records[number]})[0]
