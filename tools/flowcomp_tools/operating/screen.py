"""Fits a snapshot to a terminal. Alarms come first and give way last, and the foot says what is left out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from rich.cells import cell_len
from rich.console import Console, Group, RenderableType
from rich.text import Text

from flowcomp_tools.client import outputs, snapshot
from flowcomp_tools.console import plain
from flowcomp_tools.quantities.labels import UNIT_NAMES, counted

Values = Mapping[str, Any]
Lines = list[Text]

_ON, _ENDED = "bold red", "yellow"
_LONGEST_NAME = 12  # in the table


class Screen:
    def __init__(self, width: int, height: int) -> None:
        self._width, self._height = max(width, 1), max(height, 1)
        self._console = Console(width=self._width, height=self._height)

    def draw(self, now: Values, shown: slice, stale: Sequence[str] = (), foot: str = "") -> RenderableType:
        """Every run's alarms, and the values of those `shown`. `stale` is a warning, and then its cause."""
        banner = [self._one(stale[0], "bold reverse red")] if stale else []
        room = self._height - len(banner)
        alarms = self._alarms(now, room)
        room -= len(alarms)
        values: Lines = []
        if room > 0:
            values = self._values(now, now["runs"][shown], stale[1:], foot, room)
        for line in values if stale else ():
            line.stylize("dim")
        return Text("\n").join(banner + alarms + values)

    def _one(self, text: str, style: str = "") -> Text:
        line = Text(plain(text), style)
        line.truncate(self._width, overflow="ellipsis")
        return line

    def _lines(self, *parts: RenderableType) -> Lines:
        rendered = self._console.render_lines(Group(*parts), pad=False)
        return [Text.assemble(*((piece.text, piece.style or "") for piece in line)) for line in rendered]

    def _flowed(self, items: Iterable[str], style: str = "") -> Lines:
        """As many to a line as fit, so that a figure stays with its name and its unit."""
        lines: list[str] = []
        for item in items:
            if lines and cell_len(f"{lines[-1]}   {item}") <= self._width:
                lines[-1] += "   " + item
            else:
                lines.append(item)
        return self._lines(*(Text(line, style) for line in lines))

    def _alarms(self, now: Values, room: int) -> Lines:
        """The fullest wording that leaves the runs a line each, else the foot a line, else just fits."""
        wordings = [self._lines(*wording) for wording in _wordings(now)]
        for spare in (len(now["runs"]) + 3, 1, 0):
            for lines in wordings if spare < 2 else wordings[:-1]:
                if len(lines) <= room - spare:
                    return lines
        count = sum(len(owner["alarms"]) for owner in (now["site"], *now["runs"]))
        cut = [self._one(f"{count} ALARMS ON: too many to show", "bold reverse red"), *wordings[-1]]
        return cut[:room]

    def _values(
        self, now: Values, runs: Sequence[Values], cause: Sequence[str], foot: str, room: int
    ) -> Lines:
        def ending(note: str) -> Lines:
            return self._lines(Text(f"{note} {foot}".strip(), "dim"))

        title, firmware = (self._lines(line) for line in snapshot.site_lines(now["site"]))
        title = self._lines(*(Text(plain(why), "red") for why in cause)) + title
        tables = [snapshot.run_values(run) for run in runs]
        wide = self._console.options.update_width(1000)
        if all(self._console.measure(table, options=wide).maximum <= self._width for table in tables):
            whole = title + firmware
            for run, table in zip(runs, tables, strict=True):
                whole += [Text(), *self._lines(snapshot.run_title(run), table), *self._signals(run)]
                whole += self._lines(*map(Text, outputs.run_lines(run)))
            for station in now.get("stations", ()):
                whole += [Text(), *self._lines(*snapshot.station_lines(station))]
            if len(whole := whole + ending("")) <= room:
                return whole
        note = "Shortened: use --run or a larger window." if len(runs) > 1 else "Shortened to fit the window."
        for gap in ([Text()], []):
            short = title + [line for run in runs for line in (*gap, *self._short(run))] + ending(note)
            if len(short) <= room:
                return short
        rows = self._table(runs)
        for lines in (title + rows + ending(note), rows + [self._one(note, "dim")]):
            if len(lines) <= room:
                return lines
        rows = rows[: room - 1] if room > 2 else []
        left = len(runs) - max(len(rows) - 1, 0)
        return [*rows, self._one(f"{left} run{'s' * (left != 1)} not shown: enlarge the window.", "dim")]

    def _signals(self, run: Values) -> Lines:
        return self._flowed(snapshot.signal_readings(run.get("signals", {})), "cyan")

    def _short(self, run: Values) -> Lines:
        figures = [f"{label} {value}".strip() for label, value in _chief(run).items()]
        return [*self._lines(snapshot.run_title(run)), *self._flowed(figures), *self._signals(run)]

    def _table(self, runs: Sequence[Values]) -> Lines:
        """A run a line, with as many whole columns as fit: no figure is ever cut."""
        names = [Text(plain(name)) for name in ("Run", *(run["name"] for run in runs))]
        width = min(max(name.cell_len for name in names), _LONGEST_NAME, self._width)
        for n, name in enumerate(names):
            if name.cell_len > width:  # long names often differ only at their ends
                name.plain = name.plain[: width // 2 - 1] + "…" + name.plain[-(width // 2) :]
            name.truncate(width, overflow="ellipsis", pad=True)
            name.stylize("" if n else "bold")
        figures = [_chief(run) for run in runs]
        for label in ("Mass", "GSV", "Flow", "Temp.", "Press.", "Density", "NSV", "CTPL"):
            cells = [label, *(figure.get(label, "") for figure in figures)]
            more = 2 + max(map(cell_len, cells))
            if any(cells[1:]) and width + more <= self._width:
                width += more
                for line, cell in zip(names, cells, strict=True):
                    line.append(cell.rjust(more))
        return names if runs else []


def _chief(run: Values) -> dict[str, str]:
    units, live, figure = UNIT_NAMES[run["units"]], run["live"], snapshot.figure
    _, density, unit = snapshot.density_rows(run)[-1]
    mass = run.get("quantity") == "mass"
    return {
        **({"Mass": f"{figure(run['totals']['mass'], 0)} {units['mass']}"} if mass else {}),
        "GSV": f"{figure(run['totals']['gsv'], 2)} {units['volume']}",
        "NSV": f"{figure(run['totals']['nsv'], 2)} {units['volume']}",
        "Flow": f"{figure(live['mass_rate' if mass else 'gsv_rate'], 1)} {counted(run)}/h",
        "Temp.": f"{figure(live['temperature'], 1)} {units['temperature']}",
        "Press.": f"{figure(live['pressure'], 0)} {units['pressure']}",
        "Density": f"{density} {unit or 'rel.'}",
        "CTPL": figure(live["ctpl"], 5),
    }


def _wordings(now: Values) -> Iterator[Lines]:
    """The alarms in ever fewer words. Each names every alarm that is on, and where."""
    site, runs = now["site"], now["runs"]
    owners = [("Site", site, site["status"]), *((run["name"], run, run["faults"]) for run in runs)]
    on = [(name, ", ".join(owner["alarms"]), detail) for name, owner, detail in owners if owner["alarms"]]
    ended = {name: past for name, owner, _ in owners if (past := snapshot.ended(owner))}
    calm = [] if on else [Text("No alarms", "green")]
    listed = [
        Text(plain(f"{name} ended, not acknowledged: {', '.join(x)}"), _ENDED) for name, x in ended.items()
    ]
    count = sum(map(len, ended.values()))
    counted = [Text(f"{count} ended, not acknowledged", _ENDED)] if count else []

    def each(details: bool) -> Lines:
        lines = (f"{name} ALARMS: {names}" + f" ({why})" * bool(details and why) for name, names, why in on)
        return calm + [Text(plain(line), _ON) for line in lines]

    yield each(True) + listed
    yield each(False) + listed
    yield each(False) + counted
    places: dict[str, list[int]] = {}
    for n, (_, owner, _) in enumerate(owners):
        for alarm in owner["alarms"]:
            places.setdefault(alarm, []).append(n)
    together = "; ".join(f"{alarm} {_where(numbers, len(runs))}" for alarm, numbers in places.items())
    yield [Text(" ").join((calm or [Text("ALARMS: " + together + ".", _ON)]) + counted)]


def _where(numbers: list[int], runs: int) -> str:
    if numbers == [0]:
        return "(site)"
    return "(all runs)" if len(numbers) == runs > 1 else f"(run {','.join(map(str, numbers))})"
