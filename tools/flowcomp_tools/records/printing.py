"""A ticket laid out once, for the terminal, for paper and for the report's page."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from rich.cells import cell_len

from flowcomp.metering.ticket import TP15_PLACES
from flowcomp.mpms import units
from flowcomp.mpms.rounding import fixed, half_away
from flowcomp.settings.config import Settings
from flowcomp_tools import console
from flowcomp_tools.quantities import labels
from flowcomp_tools.quantities.labels import UNIT_NAMES
from flowcomp_tools.records.chain import Record
from flowcomp_tools.records.local_time import Clock

_WIDTH, _LABEL, _FIGURE = 80, 34, 14
_FACTOR_PLACES = 6  # CTL and CPL are only shown: CTPL comes from them unrounded
_GOOD_K_DIGITS = 5
# Which of the ticket's places each result has.
_PLACES = {
    **dict.fromkeys(("iv", "gsv", "nsv", "sediment_and_water_volume"), "volume"),
    **dict.fromkeys(("mass", "weight_in_air"), "mass"),
    **dict.fromkeys(("pressure", "equilibrium_pressure"), "pressure"),
    **{key: key for key in ("meter_factor", "temperature", "ctpl", "ccf", "csw")},
    "base_density": "density",
}
_REASONS = {"command": "on command", "schedule": "on schedule", "revision": "with a lab's figures"}
_REASONS["contact"] = "by its contact"


class Line(NamedTuple):
    label: str
    value: str
    unit: str = ""
    strong: bool = False


def figure(value: float | None, places: int) -> str:
    """Empty for what is not known."""
    return fixed(half_away(value, places), places) if value is not None and math.isfinite(value) else ""


def grouped(number: object) -> str:
    """With its thousands separated, for people. CSV and JSON never have that."""
    return f"{Decimal(str(number)):,f}" if number != "" else ""


def _reading(value: float, places: int) -> str:
    """In decimal, as the ticket's IV was rounded: on a large totalizer a double would blur a tie."""
    return f"{Decimal(repr(value)).quantize(Decimal(10) ** -min(places, 9), ROUND_HALF_UP):f}"


def results(ticket: Record) -> dict[str, str]:
    """The rounded results, each at the ticket's own places."""
    places = {key: ticket["places"][kind] for key, kind in _PLACES.items()} | {"api_gravity": 1}
    places["equilibrium_pressure"] += TP15_PLACES * ticket["tp15"]
    if ticket["quantity"] == "mass":
        places |= {"iv": places["mass"], "pressure_correction": places["ctpl"]}
    if ticket["density_unit"] != "kg/m3":
        given = "api_gravity" if ticket["density_unit"] == "api" else "relative_density"
        places[given] = ticket["gravity_places"]
    return {key: figure(ticket[key], digits) for key, digits in places.items()}


def when(time: str, seconds: bool = True) -> str:
    """An ISO time for people, with its offset if it has one."""
    return f"{time[:10]} {time[11 : 19 if seconds else 16]} {time[19:].removesuffix('Z')}".strip()


def stamp(time: str) -> str:
    """As `when`, where nothing else says that it is in UTC."""
    return when(time) + " UTC" * time.endswith("Z")


def base(record: Record) -> str:
    return f"{record['base_temperature'][:-1]} °{record['base_temperature'][-1:]}"


def standing(ticket: Record) -> str:
    notes = [f"revises {ticket['original']}"] if ticket["original"] else []
    notes += [f"superseded by {ticket['superseded_by']}"] if ticket["superseded_by"] else []
    return ", ".join(notes)


def sentence(note: str) -> str:
    return f"{note[0].upper()}{note[1:]}."


def remarks(ticket: Record) -> str:
    """For a list of tickets."""
    mass = f"{grouped(results(ticket)['mass'])} {labels.counted(ticket)}" * (ticket["quantity"] == "mass")
    found = mass, standing(ticket), f"{ticket['quantity']} under a fault" * bool(ticket["passed"]["fault_iv"])
    return ", ".join(filter(None, (*found, "differs from its cycles" * bool(ticket["notes"]))))


def title(ticket: Record) -> str:
    return f"Measurement ticket {ticket['number']}" + (f" ({note})" if (note := standing(ticket)) else "")


def particulars(ticket: Record) -> list[Line]:
    """A line stays even when it is empty, to be filled in by hand."""
    alpha = f", alpha60 {ticket['alpha60']:.7g} per °F" if ticket["alpha60"] else ""
    return [
        Line("Site", ticket["site"]),
        Line("Run", f"{ticket['run']} ({ticket['name']})"),
        Line("Lease", ticket["lease"]),
        Line("Meter ID", ticket["meter_id"]),
        *[Line("Direction", "reverse")] * (ticket["direction"] == "reverse"),
        Line("Seller", ticket["seller"]),
        Line("Buyer", ticket["buyer"]),
        Line("Seal off", ticket["seal_off"]),
        Line("Seal on", ticket["seal_on"]),
        Line("Opened", stamp(ticket["local"]["opened"])),
        Line("Closed", stamp(ticket["local"]["closed"])),
        Line("Product", f"{labels.product(ticket)}{alpha}, base {base(ticket)}"),
        Line("Issued", f"{stamp(ticket['local']['issued'])}, {_REASONS[ticket['reason']]}"),
    ]


def sections(ticket: Record, known: Sequence[Settings] = ()) -> dict[str, list[Line]]:
    """Figures that the ticket does not have are left out. `known` are settings that the site has had."""
    billed = "Quantity, superseded: not billed" if ticket["superseded_by"] else "Quantity billed"
    found = {
        billed: [*(_mass if ticket["quantity"] == "mass" else _volume)(ticket), *_net(ticket)],
        "Averages and lab figures" if ticket["original"] else "Flow-weighted averages": [
            *_k_factor(ticket, known),
            *_averages(ticket),
        ],
        **({} if ticket["grabs"] is None else {"Sample": [Line("Grabs", str(ticket["grabs"]))]}),
        "Summed cycle by cycle: a check, not billed": _sums(ticket),
    }
    return {
        heading: [line._replace(value=grouped(line.value)) for line in lines if line.value]
        for heading, lines in found.items()
    }


def _mass(ticket: Record) -> Iterator[Line]:
    shown, unit = results(ticket), labels.counted(ticket)
    for end in ("closing", "opening"):
        yield Line(f"{end.title()} reading", _reading(ticket[end]["iv"], ticket["places"]["mass"]), unit)
    yield Line("Indicated mass, IM", shown["iv"], unit)
    yield Line("Meter factor", shown["meter_factor"])
    yield Line("Pressure effect correction", shown["pressure_correction"])
    yield Line("Combined correction factor, CCF", shown["ccf"])
    yield Line("Mass in vacuo", shown["mass"], unit, True)


def _volume(ticket: Record) -> Iterator[Line]:
    shown, names = results(ticket), UNIT_NAMES[ticket["units"]]
    volume = names["volume"]
    for end in ("closing", "opening"):
        yield Line(f"{end.title()} reading", _reading(ticket[end]["iv"], ticket["places"]["volume"]), volume)
    yield Line("Indicated volume, IV", shown["iv"], volume)
    yield Line("Composite meter factor" if ticket["composite"] else "Meter factor", shown["meter_factor"])
    compensated = " (applied by the meter)" * ticket["temperature_compensated"]
    yield Line(
        "CTL" + compensated, figure(ticket["ctl"], 4 if ticket["edition"] == "1980" else _FACTOR_PLACES)
    )
    source = " (in the meter factor)" if ticket["composite"] else " (held)" * ticket["cpl_held"]
    yield Line("CPL" + source, figure(ticket["cpl"], _FACTOR_PLACES))
    yield Line("CTPL" + " (the cycles' own)" * math.isnan(ticket["ctl"]), shown["ctpl"])
    yield Line("Combined correction factor, CCF", shown["ccf"])


def _net(ticket: Record) -> Iterator[Line]:
    shown, names = results(ticket), UNIT_NAMES[ticket["units"]]
    volume = names["volume"]
    yield Line("Gross standard volume, GSV", shown["gsv"], volume, True)
    yield Line("S&W correction, CSW", shown["csw"])
    yield Line("Net standard volume, NSV", shown["nsv"], volume, True)
    yield Line("S&W volume", shown["sediment_and_water_volume"], volume)
    if ticket["quantity"] == "volume":
        yield Line("Mass in vacuo", shown["mass"], names["mass"])
    yield Line("Weight in air", shown["weight_in_air"], names["mass"])


def _k_factor(ticket: Record, known: Sequence[Settings]) -> Iterator[Line]:
    """Pulses over IV is always the average. The word is left off where it equals a fixed K-factor."""
    k_factor, digits = ticket["k_factor"], ticket["k_factor_digits"]
    if k_factor:
        runs = (run for settings in known for run in settings.runs[ticket["run"] - 1 : ticket["run"]])
        single = (run["meter.k_factor"] for run in runs if not run["meter.k_factor_curve"])
        same = [k for k in single if float(f"{k:.{digits}g}") == k_factor]
        label = ("K-factor" if same else "Average K-factor") + ", about" * (
            digits < _GOOD_K_DIGITS and k_factor not in same
        )
        yield Line(label, repr(k_factor).removesuffix(".0"), "per " + labels.counted(ticket))


def _averages(ticket: Record) -> Iterator[Line]:
    shown, names = results(ticket), UNIT_NAMES[ticket["units"]]
    average, places = ticket["average"], ticket["places"]
    observed = average["observed_density"]
    yield Line("Temperature", shown["temperature"], names["temperature"])
    yield Line("Pressure", shown["pressure"], names["pressure"])
    if ticket["equilibrium_pressure"]:
        yield Line("Equilibrium pressure", shown["equilibrium_pressure"], names["pressure"])
    glass = ", by hydrometer" * ticket["hydrometer"]
    yield Line("Observed density" + glass, figure(observed, places["density"]), "kg/m³")
    if observed > 0 and (ticket["units"] == "usc" or ticket["density_unit"] == "api"):
        yield Line("Observed gravity" + glass, figure(units.density_to_api(observed), 1), "°API")
    temperature = figure(average["observed_temperature"], places["temperature"])
    yield Line("Observed temperature", temperature, names["temperature"])
    densities = {
        "kg/m3": Line(f"Density at {base(ticket)}", shown["base_density"], "kg/m³"),
        "rd": Line("Relative density at 60 °F", shown.get("relative_density", "")),
        "api": Line("Gravity at 60 °F", shown["api_gravity"], "°API"),
    }
    yield densities.pop(ticket["density_unit"])  # the factors are made from this one
    mark = "" if ticket["density_unit"] == "kg/m3" else ", converted"
    yield from (line._replace(label=line.label + mark) for line in densities.values())
    yield Line("Sediment and water", figure(average["sediment_and_water_percent"], places["csw"] - 2), "%")


def _sums(ticket: Record) -> Iterator[Line]:
    passed, names = ticket["passed"], UNIT_NAMES[ticket["units"]]
    iv = labels.iv(ticket)
    for label, key, kind in (
        ("Pulses", "pulses", ""),
        ("Gross volume", "gross_volume", "volume"),
        ("Cycles' GSV", "gsv", "volume"),
        ("Cycles' NSV", "nsv", "volume"),
        ("Cycles' mass", "mass", "mass"),
        (f"{iv} under a fault", "fault_iv", ticket["quantity"]),
        ("GSV under a fault", "fault_gsv", "volume"),
        (f"Under the cut-off, not in {iv}", "cutoff_pulses", ""),
        (f"In maintenance, not in {iv}", "maintenance_iv", ticket["quantity"]),
    ):
        unit = names.get(kind, "pulses" * (key != "pulses"))
        yield Line(label, _reading(passed[key], ticket["places"].get(kind, 0)), unit)


def proof(record: Record) -> list[Line]:
    """Of a ticket or a proving."""
    lines = [
        Line("Settings", record["settings_checksum"]),
        Line("Firmware", record.get("firmware_checksum", "")),
    ]
    lines += [
        Line(f"Event {record['event_sequence']}", record["event_hash"]),
        Line("This record", record["hash"]),
    ]
    return [line for line in lines if line.value]


def text(ticket: Record, known: Sequence[Settings] = ()) -> str:
    lines = [title(ticket), ""]
    lines += [f"{line.label:<14}{line.value}" for line in particulars(ticket)]
    for heading, figures in sections(ticket, known).items():
        lines += ["", heading] if figures else []
        lines += [f"  {line.label:<{_LABEL}}{line.value:>{_FIGURE}} {line.unit}" for line in figures]
    alarms = f"{'Alarms':<14}{', '.join(ticket['alarms']) or 'none'}"
    lines += ["", *textwrap.wrap(alarms, _WIDTH, subsequent_indent=" " * 14)]
    for note in ticket["notes"]:
        lines += textwrap.wrap(f"{'Note':<14}{sentence(note)}", _WIDTH, subsequent_indent=" " * 14)
    lines += [f"{line.label:<14}{line.value}" for line in proof(ticket)]
    return "\n".join(line.rstrip() for line in lines)


def listing(tickets: Sequence[Record], clock: Clock) -> str:
    """Where a ticket's contract day is not the date that it opened on, a column gives the day."""
    days = [str(clock.contract_day(ticket["opened"])) for ticket in tickets]
    by_day = any(
        not ticket["local"]["opened"].startswith(day) for ticket, day in zip(tickets, days, strict=True)
    )
    utc = " (UTC)" * any(ticket["local"]["opened"].endswith("Z") for ticket in tickets)
    rows = [["Ticket", "Run", *["Day"] * by_day, "Opened" + utc, "Closed" + utc, "GSV", "NSV", "", ""]]
    for ticket, day in zip(tickets, days, strict=True):
        shown, volume = results(ticket), UNIT_NAMES[ticket["units"]]["volume"]
        times = [day] * by_day + [when(ticket["local"][key], False) for key in ("opened", "closed")]
        name = console.plain(ticket["name"])
        volumes = grouped(shown["gsv"]), grouped(shown["nsv"])
        rows.append([str(ticket["number"]), name, *times, *volumes, volume, remarks(ticket)])
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        figures = 0, 4 + by_day, 5 + by_day
        cells = [pads[i] + cell if i in figures else cell + pads[i] for i, cell in enumerate(row)]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)
