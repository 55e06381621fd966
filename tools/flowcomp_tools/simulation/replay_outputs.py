"""Runs the firmware's samplers, counters, diverts and contacts beside a replay's meter runs."""

from collections.abc import Container, Mapping
from typing import Any

from flowcomp.metering.run import Run
from flowcomp.outputs import contacts, counter, sampler
from flowcomp.outputs.divert import Divert
from flowcomp.settings.config import Settings
from flowcomp_tools import console
from flowcomp_tools.simulation.replay_columns import Columns

Values = dict[str, Any]


class _OfRun:
    def __init__(self, settings: Settings, scope: dict[str, Any], run: Run, contact: str | None) -> None:
        self._scope, self._contact = scope, contact
        self._counters = counter.Counters(run, scope, lambda t: counter.marked(None, run.totals, scope, t))
        self._pulsers = list(self._counters.pulsers.values())
        self._sampler = None
        if scope.get("sampler.output"):
            mark = sampler.marked(None, run.totals, settings, scope)
            self._sampler = sampler.Sampler(run, mark)
            self._sampler.configure(settings, scope, mark, 0)
            self._pulsers.append(self._sampler.pulser)
        self._spare = [0.0] * len(self._pulsers)
        self._divert = Divert(run, scope) if scope.get("divert.output") else None
        self._lengths: list[float] = []
        self._closing, self._closings = contacts.Closing(), 0

    def cycle(self, raw: Mapping[str, float], seconds: float) -> None:
        self._counters.cycle()
        if self._sampler:
            self._sampler.cycle()
        # A row stands for all the time since the last one, so as many pulses go out as that has room for.
        for i, pulser in enumerate(self._pulsers):
            room = self._spare[i] + 1000.0 * seconds / (pulser.on_ms + pulser.off_ms)
            sent = min(pulser.owed, int(room))
            pulser.owed, self._spare[i] = pulser.owed - sent, min(room - sent, 1.0)
        if divert := self._divert:
            was = divert.diverted
            divert.cycle(seconds)
            if was:
                self._lengths[-1] = round(divert.seconds, 6)
            elif divert.diverted:
                self._lengths.append(0.0)
        if self._contact:
            hold = self._scope["ticket.close_seconds"]
            self._closings += self._closing.cycle(raw[self._contact], seconds, hold)

    def result(self) -> Values:
        found: Values = {}
        if it := self._sampler:
            found["sampler"] = dict.fromkeys(("grabs", "batch_grabs", "container_grabs"), it.pulser.due) | {
                "backlog": it.pulser.owed,
                "volume_per_grab": it.volume_per_grab,
                "container_percent": it.percent_full(),
            }
        for table, pulser in self._counters.pulsers.items():
            found[table[:-1]] = {"pulses": pulser.due - pulser.owed, "backlog": pulser.owed}
        if divert := self._divert:
            found["divert"] = {"diverted": divert.diverted, "permissive_dropped": divert.dropped}
            found["divert"] |= {"seconds": round(divert.seconds), "lengths": self._lengths}
        if self._contact:
            found["batch_input"] = {"closings": self._closings}
        return found


class Outputs:
    def __init__(self, settings: Settings, columns: Columns, present: Container[str]) -> None:
        self.used = settings.has_outputs or "batch_input" in settings.sections
        self._runs, self._each = columns.runs, []
        self.seen = [0] * len(self._runs)  # the alarms that they have raised
        for scope, run in zip(settings.runs, self._runs, strict=True):
            contact = scope.get("ticket.close_input")
            if contact and contact not in present:
                console.warn(f"flowcomp: there is no column {contact}, so no closing of a batch is counted.")
                contact = None
            self._each.append(_OfRun(settings, scope, run, contact))
        self._masks = contacts.chosen(settings)[1:] if settings.site.get("alarm_contact.output") else []
        self._alarmed, self._alarmed_seconds = False, 0.0

    def cycle(self, raw: Mapping[str, float], seconds: float) -> None:
        for i, each in enumerate(self._each):
            each.cycle(raw, seconds)
            self.seen[i] |= self._runs[i].flags
        self._alarmed_seconds += seconds * self._alarmed
        pairs = zip(self._runs, self._masks, strict=False)
        self._alarmed = any((run.alarms | run.flags) & mask for run, mask in pairs)

    def of_run(self, i: int) -> Values:
        return self._each[i].result()

    def of_site(self) -> Values:
        contact = {"on": not self._alarmed, "seconds_off": round(self._alarmed_seconds, 6)}
        return {"alarm_contact": contact} if self._masks else {}
