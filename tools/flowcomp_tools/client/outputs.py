"""A device's outputs, samplers, counters and diverts: their values, and those in words."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from flowcomp.hosts import counter, divert, outputs, sampler
from flowcomp.settings import config
from flowcomp_tools.client.device import Device
from flowcomp_tools.errors import BadInput
from flowcomp_tools.quantities.labels import UNIT_NAMES

Values = dict[str, Any]
_MORE_TRIES = 3


def _number(name: str) -> int:
    return int(name.removeprefix("output"))


def states(device: Device, settings: config.Settings) -> list[Values]:
    """Each output that the site uses."""
    found = []
    for n, key, name in sorted(settings.outputs(), key=lambda wired: _number(wired[2])):
        now = device.part(outputs.AREA, _number(name) - 1)
        use = config.label(n, key.removesuffix("output").rstrip("._"))
        state = {key: bool(now[key]) for key in ("on", "forced")}
        found.append({"name": name, "use": use, **state, "forced_seconds": now["forced_seconds"]})
    return found


def number(settings: config.Settings, wanted: str) -> int:
    """Of an output that the site uses, from its name or its number."""
    names = sorted((name for _, _, name in settings.outputs()), key=_number)
    name = "output" + wanted.lower().removeprefix("output")
    if name not in names:
        raise BadInput(f"the site uses no output {wanted!r}: it has {', '.join(names) or 'none'}")
    return _number(name)


def of_run(device: Device, settings: config.Settings, n: int) -> Values:
    """A key for each of `sampler`, `counter`, `second_counter` and `divert` that the run has."""
    run, found = settings.scopes[n], {}
    if run.get("sampler.output"):
        found["sampler"] = device.part(sampler.AREA, n - 1)
    for head in ("", "second_"):
        if run.get(head + "counter.output"):
            now = device.part(counter.AREA, n - 1)
            found[head + "counter"] = {key: now[head + key] for key in ("pulses", "backlog")}
    if run.get("divert.output"):
        now = device.part(divert.AREA, n - 1)
        found["divert"] = now | {key: bool(now[key]) for key in ("diverted", "permissive_dropped")}
    return found


def with_run(device: Device, settings: config.Settings, n: int) -> tuple[Values, Values]:
    """`Device.run` and `of_run`. If a grab falls due between their requests, they are asked for again."""
    found = of_run(device, settings, n)
    values = device.run(n)
    for _ in range(_MORE_TRIES * ("sampler" in found)):
        before, found["sampler"] = found["sampler"], device.part(sampler.AREA, n - 1)
        if before["grabs"] == found["sampler"]["grabs"]:
            break
        values = device.run(n)
    return values, found


def operate(device: Device, run: str | None, part: str, command: str | None) -> Values:
    """Give a run's sampler or divert that command, if any. Returns its values, for `run_lines`."""
    n, settings = device.run_number(run), device.settings()
    if not settings.scopes[n].get(part + ".output"):
        raise BadInput(f"{settings.scopes[n]['name']} has no [run.{part}]")
    if command:
        with device.logged_in():
            device.command(command, n)
    return {"units": settings.units(settings.scopes[n]), part: of_run(device, settings, n)[part]}


def line(output: Mapping[str, Any]) -> str:
    forced = f", forced for {output['forced_seconds']} s more" if output["forced"] else ""
    return f"{output['name']:<9}{output['use']:<24}{'on' if output['on'] else 'off'}{forced}"


def run_lines(run: Mapping[str, Any]) -> Iterator[str]:
    def waiting(part: Mapping[str, Any]) -> str:
        return f", {part['backlog']:,} waiting" if part["backlog"] else ""

    if it := run.get("sampler"):
        pace = f"one for each {it['volume_per_grab']:g} {UNIT_NAMES[run['units']]['volume']}"
        full = f", {it['container_percent']:.1f} % full" * math.isfinite(it["container_percent"])
        yield f"Sampler: {it['grabs']:,} grabs, {pace}{waiting(it)}"
        yield f"  {it['batch_grabs']:,} in the batch; {it['container_grabs']:,} in the container{full}"
    for key, label in (("counter", "Counter"), ("second_counter", "Second counter")):
        if it := run.get(key):
            yield f"{label}: {it['pulses']:,} pulses{waiting(it)}"
    if it := run.get("divert"):
        state = f"diverted for {it['seconds']:,} s" if it["diverted"] else "to sales"
        yield f"Divert: {state}" + ", permissive dropped" * it["permissive_dropped"]
        if lengths := it.get("lengths"):
            yield f"  {len(lengths):,} in the recording, of {sum(lengths):,.0f} s in all"
    if it := run.get("batch_input"):
        yield f"Batch input: {it['closings']:,} closings"
