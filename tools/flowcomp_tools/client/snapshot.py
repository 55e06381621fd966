"""Live values and totals in one shape, from a device or from a replay, and as text."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from flowcomp.metering.live import LIVE
from flowcomp.metering.stations import of as stations_of
from flowcomp.metering.stations import signed_sum, without_sum
from flowcomp.metering.totals import TOTALS
from flowcomp.mpms.liquids import PRODUCTS
from flowcomp.settings import alarms
from flowcomp.settings.checks import input_kind
from flowcomp.settings.config import Settings
from flowcomp.settings.run import BASES
from flowcomp.settings.site import UNITS
from flowcomp_tools.client import outputs, transmitters
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import plain
from flowcomp_tools.quantities import densities, labels
from flowcomp_tools.quantities.labels import UNIT_NAMES, at_offset, counted, iso, iv

Values = dict[str, Any]

_SIGNALS = {"pulse": ("", 0), "rtd": ("Ω", 4), "loop": ("mA", 4), "period": ("µs", 4), "digital": ("", 0)}
_SIGNALS["bus"] = ("", 4)
_QUANTITIES = (("iv", "{iv}"), ("gross_volume", "Gross"), ("gsv", "GSV"), ("nsv", "NSV"), ("mass", "Mass"))
_APART = (
    ("weight_in_air", "In air", "{mass}"),
    ("fault_iv", "{iv} in fault", "{counted}"),
    ("maintenance_iv", "Maintenance", "{counted}"),
    ("cutoff_pulses", "Cut off", "pulses"),
)


def totals(amounts: Sequence[float]) -> Values:
    return {name: round(x) if unit == 1 else x for (name, unit, _), x in zip(TOTALS, amounts, strict=True)}


def read(device: Device) -> Values:
    site = device.site()
    runs = []
    for n in range(1, site.pop("runs") + 1):
        settings = device.settings(site["settings_checksum"])
        values, parts = outputs.with_run(device, settings, n)
        held = ("density_unit", "alpha60", "edition")
        scope = {key: device.batch_setting(settings, n, values, key) for key in held}
        runs.append(with_gravities(_run(values), settings.runs[n - 1] | scope) | parts)
    if runs and (found := transmitters.read(device, settings)):
        site["transmitters"] = found
    for key in ("alarms", "unacknowledged"):
        site[key] = alarms.names(alarms.SITE, site[key])
    for key in ("firmware_checksum", "settings_checksum"):
        site[key] = site[key].hex()
    for key in ("sealed", "password_set", "has_prover"):
        site[key] = bool(site[key])
    for key in ("known_value", "word_order", "map_version"):
        del site[key]
    found = stations(device.settings(bytes.fromhex(site["settings_checksum"])), runs) if runs else []
    wired = outputs.states(device, settings) if runs else []
    return {"site": site | {"time": iso(site["time"])}, "runs": runs, "stations": found, "outputs": wired}


def stations(settings: Settings, runs: Sequence[Values]) -> list[Values]:
    """Summed from these very runs, so that what is shown adds up."""

    def summed(members: list[tuple[int, int]], group: str, keys: Sequence[str]) -> Values:
        sums = signed_sum(members, lambda i: [runs[i][group][key] for key in keys])
        unlike = without_sum(settings, members)
        return {key: math.nan if key in unlike else x for key, x in zip(keys, sums, strict=True)}

    return [
        {
            "name": name,
            **{key: runs[members[0][0]][key] for key in ("units", "base_temperature")},
            "add": [runs[i]["name"] for i, sign in members if sign > 0],
            "subtract": [runs[i]["name"] for i, sign in members if sign < 0],
            "totals": summed(members, "totals", [total[0] for total in TOTALS]),
            "live": summed(members, "live", [key + "_rate" for key, _ in _QUANTITIES]),
        }
        for name, members in stations_of(settings)
    ]


def _run(values: Values) -> Values:
    return {
        "name": values["name"],
        "units": UNITS[values["units"]],
        "base_temperature": BASES[values["base_temperature"]],
        "product": PRODUCTS[values["product"]],
        "alarms": alarms.names(alarms.RUN, values["alarms"]),
        "unacknowledged": alarms.names(alarms.RUN, values["unacknowledged"]),
        "faults": values["faults"],
        "batch_opened": iso(values["batch_opened"]),
        "totals": totals([values["totals." + name] for name, _, _ in TOTALS]),
        "live": {name: values[name] for name, _ in LIVE},
    }


def with_gravities(run: Values, scope: Mapping[str, Any]) -> Values:
    """Adds `density_unit`, `quantity`, `edition` and the densities as gravities. `scope` is its settings."""
    live, liquid = dict(run["live"]), run | {key: scope[key] for key in ("alpha60", "edition")}
    for unit, (key, *_) in densities.GRAVITIES.items():
        live[key] = densities.gravity_at_60(live["base_density"], unit, liquid)
        live["observed_" + key] = densities.gravity(live["observed_density"], unit)
    quantity = scope.get("meter.quantity", "volume")
    edition = labels.edition(run["product"], scope["edition"])
    return run | {
        "live": live,
        "density_unit": scope["density_unit"],
        "quantity": quantity,
        "edition": edition,
    }


def figure(value: float, places: int) -> str:
    return f"{value:,.{places}f}" if math.isfinite(value) else "-"


def signal_readings(signals: Mapping[str, float]) -> list[str]:
    readings = []
    for name, value in signals.items():
        unit, places = _SIGNALS[input_kind(name)]
        reading = f"{name} {value:.{places}f} {unit}" if math.isfinite(value) else f"{name} no reading"
        readings.append(reading.strip())
    return readings


def ended(owner: Mapping[str, Any]) -> list[str]:
    """The alarms of a run or the site that are over, but not acknowledged."""
    return [name for name in owner.get("unacknowledged", ()) if name not in owner["alarms"]]


def _alarm_line(owner: Mapping[str, Any], detail: str) -> Text:
    line, names = Text("No alarms", "green"), owner["alarms"]
    if names:
        line = Text(plain(f"ALARMS: {', '.join(names)}" + (f" ({detail})" if detail else "")), "bold red")
    if past := ended(owner):
        line.append(f"\nEnded, not acknowledged: {', '.join(past)}", "not bold yellow")
    return line


def density_rows(run: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """Label, figure and unit of the observed and the base density, in the run's own unit."""
    live = run["live"]
    if run.get("density_unit") not in densities.GRAVITIES:
        return [
            (f"{x.title()} density", figure(live[x + "_density"], 2), "kg/m³") for x in ("observed", "base")
        ]
    key, name, unit, places = densities.GRAVITIES[run["density_unit"]]
    return [
        (f"Observed {name.lower()}", figure(live["observed_" + key], places), unit),
        (f"{name} at 60 °F", figure(live[key], places), unit),
    ]


def run_values(run: Mapping[str, Any]) -> Table:
    units, live = UNIT_NAMES[run["units"]] | {"counted": counted(run), "iv": iv(run)}, run["live"]
    masses = ("mass", "iv") if run.get("quantity") == "mass" else ("mass",)
    left = [
        ("Temperature", figure(live["temperature"], 2), units["temperature"]),
        ("Pressure", figure(live["pressure"], 1), units["pressure"]),
        *density_rows(run),
        *(
            (key.upper(), figure(live[key], places), "")
            for key, places in (("ctl", 6), ("cpl", 6), ("ctpl", 5))
        ),
    ]
    right = [("", "Total", "Per hour", ""), ("Pulses", figure(run["totals"]["pulses"], 0), "", "")]
    for key, label in _QUANTITIES:
        unit, places = (units["mass"], 1) if key in masses else (units["volume"], 4)
        total, rate = figure(run["totals"][key], places), figure(live[key + "_rate"], 1)
        right.append((label.format(**units), total, rate, unit))
    for key, label, unit in _APART:
        if apart := run["totals"][key]:
            total = figure(apart, 0 if unit == "pulses" else 4)
            right.append((label.format(**units), total, "", unit.format(**units)))
    table = Table.grid(padding=(0, 2))
    for justify in ("left", "right", "left", "left", "right", "right", "left"):
        table.add_column(justify=justify, overflow="fold")
    for i, cells in enumerate(right):
        table.add_row(*map(Text, (*(left[i] if i < len(left) else ("", "", "")), *cells)))
    return table


def run_title(run: Mapping[str, Any]) -> Text:
    base = run["base_temperature"]
    return Text(plain(f"{run['name']}: {labels.product(run)}, base {base[:-1]} °{base[-1]}"), "bold")


def station_lines(station: Mapping[str, Any]) -> list[Text]:
    units = UNIT_NAMES[station["units"]]
    formula = " - ".join([" + ".join(station["add"]), *station["subtract"]]).strip()
    lines = [Text(plain(f"Station {station['name']}: {formula}"), "bold")]
    for key, label in _QUANTITIES[2:]:
        unit, places = (units["mass"], 1) if key == "mass" else (units["volume"], 4)
        total, rate = figure(station["totals"][key], places), figure(station["live"][key + "_rate"], 1)
        lines.append(Text(f"{label:<5}{total:>18} {unit:<4}{rate:>14} {unit}/h"))
    return lines


def _local_time(site: Mapping[str, Any]) -> str:
    return at_offset(int(datetime.fromisoformat(site["time"]).timestamp()), site.get("utc_offset", 0))


def site_lines(site: Mapping[str, Any]) -> list[Text]:
    seal = "sealed" if site["sealed"] else "not sealed"
    firmware = f"flowcomp {site['firmware_version']} ({site['firmware_checksum'][:16]}) on {site['board']}"
    return [
        Text(plain(f"{site['name'] or 'Site'}  {_local_time(site)}  {seal}"), "bold"),
        Text(plain(f"{firmware}, settings {site['settings_checksum']}")),
    ]


def render(snapshot: Mapping[str, Any]) -> RenderableType:
    """All of it, however long. `screen` fits it to a terminal."""
    parts: list[RenderableType] = []
    if site := snapshot.get("site"):
        parts += site_lines(site)
        if site["alarms"] or site["unacknowledged"]:
            parts.append(_alarm_line(site, site["status"]))
        parts += [transmitters.line(n, each) for n, each in enumerate(site.get("transmitters", ()), 1)]
    for run in snapshot["runs"]:
        parts += [Text()] if parts else []
        parts += [run_title(run), run_values(run), *(Text(line) for line in outputs.run_lines(run))]
        parts.append(_alarm_line(run, run.get("faults", "")))
    for station in snapshot.get("stations", ()):
        parts += [Text(), *station_lines(station)]
    if wired := snapshot.get("outputs"):
        parts += [Text(), *(Text(outputs.line(output)) for output in wired)]
    return Group(*parts)


def brief(site: Mapping[str, Any], run: Mapping[str, Any]) -> str:
    """One line for a run."""
    unit, names = UNIT_NAMES[run["units"]]["volume"], site["alarms"] + run["alarms"]
    volume = f"GSV {figure(run['totals']['gsv'], 4)} {unit} at {figure(run['live']['gsv_rate'], 1)} {unit}/h"
    if run.get("quantity") == "mass":
        mass, rate = figure(run["totals"]["mass"], 1), figure(run["live"]["mass_rate"], 1)
        volume = f"Mass {mass} {counted(run)} at {rate} {counted(run)}/h  {volume}"
    if run.get("density_unit") in densities.GRAVITIES:
        _, gravity, name = density_rows(run)[-1]
        volume += f"  {gravity} {name or 'relative density'}"
    return f"{site['time']}  {run['name']}  {volume}" + (f"  ALARMS: {', '.join(names)}" if names else "")
