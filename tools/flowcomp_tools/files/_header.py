"""Finds the header row, and the wanted columns and their units in it."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import _numbers, _times, measures
from flowcomp_tools.files._records import Record, bare
from flowcomp_tools.files._text import shown
from flowcomp_tools.files.options import Options

MAX_TITLE_LINES = 100
MAX_COLUMNS = 1024
_MAX_HEADING = 200
_UNIT = re.compile(r"[(\[{]([^()\[\]{}]*(?:\([^()]*\))?)[)\]}][\s:*]*$")
# Where a word starts: after a space or a sign, at a capital, or after a digit.
_WORD = re.compile(r"(?<=[\W_])(?=[^\s_,.:/-])|(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[^\W\d_])|(?=[%°℃℉])")
_MEASURED = re.compile(
    r"temp(?!l|o)|press|dens|grav|\bapi|\bsg\b|\bvol|\bb?s ?(&|and)? ?w\b|water|pulse|total|flow|alpha"
    r"|quality|zone|offset"
)
_TIMES = {
    "time": ["timestamp", "date time", "date and time", "date time stamp", "time of day", "t stamp"],
    "date": [],
}


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    cells: list[str]
    index: dict[str, int]
    units: dict[str, str]
    implied: dict[str, str]  # the units that headings such as API Gravity have without saying so
    doubled: dict[str, BadInput] = field(default_factory=dict)  # spare names that two columns give


class _Match(NamedTuple):
    rank: int  # of two columns for one name the lower is used: chosen, the name itself, another spelling
    place: int
    name: str
    unit: str
    implied: str = ""


def key(heading: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading).casefold()))


def _bracketed(heading: str) -> tuple[str, str]:
    unit = _UNIT.search(heading.replace("\uff08", "(").replace("\uff09", ")"))
    return (heading[: unit.start()], unit[1].strip()) if unit else (heading, "")


def _readings(heading: str) -> Iterator[tuple[str, str]]:
    """The ways to part a heading into a name's key and a unit, the likeliest first."""
    name, unit = _bracketed(heading)
    if "%" not in heading:  # its key would drop that unit
        yield key(heading), ""  # brackets may be part of a name: Density (base)
    if unit:
        yield key(name), unit
    for word in _WORD.finditer(heading):
        head, tail = heading[: word.start()], heading[word.start() :].strip()
        if head and (measures.find(tail) or key(head).endswith(("time", "stamp")) and _times.is_zone(tail)):
            yield key(head.rstrip().removesuffix(" in")), tail
    if "%" in heading:
        yield key(heading), "%"


def unit_of(heading: str) -> str:
    """The unit that ends any heading, such as a historian's TT-101 degF."""
    found = [unit for _, unit in _readings(heading[:_MAX_HEADING].strip()) if unit]
    return next((unit for unit in found if measures.find(unit)), found[0] if found else "")


class Wanted:
    """The columns that a command reads, under every heading that means them.

    An alias may end in the unit that it implies, as in "api gravity (api)". A time may have its date apart.
    """

    def __init__(
        self,
        required: Sequence[str],
        optional: Sequence[str],
        aliases: Mapping[str, Iterable[str]],
        options: Options,
        spare: Iterable[str] = (),
    ) -> None:
        self.spare = set(spare)
        self.required, self.all = required, [*required, *optional]
        if "time" in self.all:
            self.all, aliases = [*self.all, "date"], {**_TIMES, **aliases}
        others = ((name, *_bracketed(alias)) for name in self.all for alias in aliases.get(name, ()))
        self._names = {key(alias): (name, unit) for name, alias, unit in others}
        self._names |= {key(name): (name, "") for name in self.all}
        self.chosen = self._pairs("--column", "HEADER", options.columns)
        self.units = self._pairs("--unit", "UNIT", options.units)

    def _pairs(self, flag: str, what: str, given: Iterable[str]) -> dict[str, str]:
        pairs = {}
        for pair in given:
            name, _, value = pair.partition("=")
            if key(name) not in self._names or not value.strip():
                raise BadInput(
                    f"{flag} {shown(pair)}: write NAME={what}. NAME is one of {', '.join(self.all)}."
                )
            name = self._names[key(name)][0]
            if name in pairs:
                raise BadInput(f"{flag} gives {name} twice. Keep one.")
            pairs[name] = value.strip()
        return pairs

    def matches(self, cells: list[str]) -> list[_Match]:
        found = []
        for place, cell in enumerate(cells[: MAX_COLUMNS + 1]):
            if 0 < len(cell) <= _MAX_HEADING:
                readings = list(_readings(cell.strip()))
                keys = {key(cell), *(name for name, _ in readings)}
                chosen = [
                    _Match(-(heading == cell.strip()), place, name, unit_of(cell), self._implied(keys, name))
                    for name, heading in self.chosen.items()
                    if key(heading) in keys
                ]
                found += chosen or self._match(place, cell, readings)
        return sorted(found)

    def _implied(self, keys: set[str], name: str) -> str:
        known = (self._names[each][1] for each in keys if each in self._names)
        return next(known, "") if name.endswith("density") else ""

    def _match(self, place: int, cell: str, readings: list[tuple[str, str]]) -> list[_Match]:
        for spelt, unit in readings:
            name, implied = self._names.get(spelt, ("", ""))
            if name:
                own = key(name) in (key(cell), key(_bracketed(cell)[0]))
                return [] if name in self.chosen else [_Match(2 - own, place, name, unit, implied)]
        return []

    def lookalike(self, heading: str, absent: Iterable[str]) -> str | None:
        """The absent column that an unused heading may have meant. rtd2 is no slip for rtd1."""
        spelt, absent = key(_bracketed(heading[:_MAX_HEADING])[0]), set(absent)
        for other, (name, _) in sorted(self._names.items(), key=lambda item: -len(item[0])):
            if name in absent and len(other) > 3:
                close = spelt.startswith(other) or difflib.SequenceMatcher(None, spelt, other).ratio() >= 0.85
                if close and re.findall(r"\d+", other) in ([], re.findall(r"\d+", spelt)):
                    return name
        return None


def measured(heading: str) -> bool:
    """Whether a heading speaks of something that an input could be."""
    words = _WORD.sub(" ", heading[:_MAX_HEADING]).replace("_", " ").lower()
    return bool(_MEASURED.search(" ".join(words.split())) or measures.find(unit_of(heading)))


def find(file: str, tops: Mapping[str, Sequence[Record]], wanted: Wanted) -> Header:
    """The first of the top rows that names the required columns; those above it are a title.

    `tops` has those rows as each delimiter would part them.
    """
    best, header, matches = (0, 0, 0, 0, 0), None, []
    for delimiter, records in tops.items():
        for line, cells, fault in records:
            found = [] if fault else wanted.matches(cells)
            names = {"time" if match.name == "date" else match.name for match in found}
            # One name may be a title's word. Two are a header, even if a fuller one follows.
            score = (len(names & {*wanted.required}), min(len(names), 2), -line, len(names), len(cells))
            if found and score > best:
                best, header, matches = score, _header(line, delimiter, cells, found), found
    expected = ", ".join(wanted.required or wanted.all)
    if header is None:
        delimiter, records = next(iter(tops.items()))
        texts = ((line, (delimiter or ",").join(cells).strip()) for line, cells, _ in records)
        first = next((item for item in texts if item[1]), None)
        if first is None:
            raise BadInput(f"{file} is empty. It needs a header row ({expected}) and rows under it.")
        raise BadInput(
            f"{file}: no header row in the first {MAX_TITLE_LINES} lines; "
            f"line {first[0]} is {shown(first[1])}. Name the columns ({expected}) above the rows"
            f"{', parted by commas, semicolons or tabs' * bool(delimiter)}, or give --column NAME=HEADER."
        )
    where = f"{file}, line {header.line}"
    if len(header.cells) > MAX_COLUMNS:
        raise BadInput(f"{where}: more than the limit of {MAX_COLUMNS:,} columns. Delete the unused ones.")
    for name, heading in wanted.chosen.items():
        if all(match.name != name for match in matches):
            raise BadInput(f"{where}: --column names {shown(heading)}, but {has(header)}.")
    if missing := [name for name in wanted.required if name not in header.index]:
        raise BadInput(
            f"{where}: no column {', '.join(missing)}; {has(header)}. "
            f"Add one, or say which it is with --column {missing[0]}=HEADER."
        )
    for line, cells, _ in tops[header.delimiter]:
        numbers = sum(bool(_numbers.spellings(cell)) for cell in cells)
        if line == header.line - 1 and len(cells) == len(header.cells) < 2 * numbers:
            raise BadInput(f"{file}, line {line}: a row of numbers is above the header. Move the header up.")
    used: dict[str, _Match] = {}
    for match in matches:
        if (one := used.setdefault(match.name, match)) is not match and one.rank == match.rank:
            header.doubled[match.name] = BadInput(
                f"{where}: columns {one.place + 1} ({shown(header.cells[one.place])}) and {match.place + 1} "
                f"({shown(header.cells[match.place])}) both give {match.name}. "
                f"Rename one, or choose with --column {match.name}=HEADER."
            )
            if match.name not in wanted.spare:
                raise header.doubled[match.name]
    return header


def _header(line: int, delimiter: str, cells: list[str], matches: list[_Match]) -> Header:
    used = {match.name: match for match in reversed(matches)}
    if "date" in used and "time" not in used:
        used["time"] = used.pop("date")
    index = {name: used[name].place for name in sorted(used, key=lambda name: used[name].place)}
    units = {name: used[name].unit for name in index if used[name].unit}
    return Header(line, delimiter, cells, index, units, {n: m.implied for n, m in used.items() if m.implied})


def has(header: Header) -> str:
    return "the header has " + ", ".join(shown(cell.strip()) for cell in header.cells[:20] if cell.strip())


def units_row(header: Header, cells: list[str]) -> dict[int, str] | None:
    """Each place's unit, if this row under the header holds units and no data."""
    texts = {place: bare(cell).strip() for place, cell in enumerate(cells)}
    texts = {place: text for place, text in texts.items() if text.strip("-–—()[] ") not in ("", "n/a")}
    places = [place for name, place in header.index.items() if not name.endswith(("unit", "units"))]
    if any(_numbers.spellings(text) or re.search(r"\d:\d\d:|\d{4}", text) for text in texts.values()):
        return None
    if texts and not any(measures.find(texts.get(place, "")) for place in places):
        return None
    return {place: text[1:-1] if text[0] in "([" else text for place, text in texts.items()}
