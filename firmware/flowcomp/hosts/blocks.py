"""Blocks of chosen values at a site's own addresses, for function 3.

[[modbus.block]]
start = 2000
values = ["run1.gsv_rate:float32", "run1.temperature:int16*10", "spare:uint16"]
"""

import struct
from math import floor

from flowcomp.hosts import registers, standard
from flowcomp.modbus import functions, words
from flowcomp.modbus.errors import ILLEGAL_ADDRESS, need
from flowcomp.runtime import steps
from flowcomp.settings.compact import LISTS
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.hosts.session import Session
    from flowcomp.runtime.steps import Steps
    from flowcomp.settings.config import Settings

MAX_BLOCKS = 8
MAX_VALUES = 125  # in all
_LIMITS = {"h": (-32768, 32767), "H": (0, 65535), "i": (-(2**31), 2**31 - 1), "I": (0, 2**32 - 1)}
_CODES = {name: code for code, name in words.TYPES.items() if code != "Q"}
_EACH = tuple(_CODES.values())
_VALUE, _VALUE_BYTES = ">HBbBBI", 10  # address; block, subject and place in the map; type; scale
_COUNTING = ("totals.", "counts.", "batch.", "today.")


def _subject(name: str, settings: "Settings") -> "tuple[Sequence[registers.Block], int, str]":
    """The blocks of a run, of a part's subject or of the site; its index; and the rest of the name."""
    head, _, rest = name.partition(".")
    kind = head.rstrip("0123456789")
    area = registers.AREAS.get(kind)
    if not (area or kind == "run" != head):
        return standard.SITE, -1, name
    n = int(head[len(kind) :] or 1)
    if not 1 <= n <= (area.count(settings) if area else len(settings.runs)):
        raise ValueError("there is no %s %d" % (kind, n))
    return area.blocks if area else registers.RUN, n - 1, rest


def _find(name: str, settings: "Settings") -> "tuple[registers.Block | None, int, int]":
    """(block, its subject's index, place) of a value of the map, in its most exact form."""
    if name == "spare":
        return None, 0, 0
    blocks, i, name = _subject(name, settings)
    for block in reversed(blocks):
        if block.code in words.TYPES and name.startswith(block.prefix):
            names, wanted = [field[0] for field in block.fields], name[len(block.prefix) :]
            if wanted in names:
                return block, i, names.index(wanted)
    raise ValueError("no such value; `flowcomp registers` lists them")


def _value(text: str, settings: "Settings") -> "tuple[Any, ...]":
    name, _, kind = text.partition(":")
    kind, star, scale = kind.partition("*")
    if kind not in _CODES:
        raise ValueError("end it with a colon and one of " + ", ".join(sorted(_CODES)))
    if star and not (scale.isdigit() and 1 <= int(scale) <= 1000000):
        raise ValueError("the scale after * is a whole number from 1 to 1000000")
    return _find(name, settings) + (_CODES[kind], int(scale) if star else 1)


def _integer(value: float, code: str, counting: bool) -> int:
    """Totals roll over at a power of ten. The rest stop at the type's ends, and NaN is the far end."""
    low, high = _LIMITS[code]
    if value != value:
        return low or high
    if counting:
        return floor(value) % (registers.ROLLOVER if code in "iI" else 10000)
    return floor(min(max(value, low), high) + 0.5)


class Layout:
    def __init__(self) -> None:
        self._spans: list[tuple[int, int]] = []
        self._blocks: list[Any] = []  # those of the map that it reads
        self._values = b""  # each as _VALUE

    def take(self, settings: "Settings") -> "Steps[None]":
        """Raises SettingError."""
        blocks = settings.site["modbus.block"]
        if not (isinstance(blocks, LISTS) and 1 <= len(blocks) <= MAX_BLOCKS):
            raise SettingError("modbus.block: give 1 to %d [[modbus.block]] tables" % MAX_BLOCKS)
        for number, block in enumerate(blocks, 1):
            try:
                yield from self._add(block, settings)
            except ValueError as error:
                raise SettingError("modbus.block %d: %s" % (number, error))

    def _add(self, block: "Any", settings: "Settings") -> "Steps[None]":
        if not (isinstance(block, dict) and sorted(block) == ["start", "values"]):
            raise ValueError("give `start` and `values`, and nothing else")
        start = end = block["start"]
        texts = block["values"]
        if type(start) is not int or not (isinstance(texts, list) and texts):
            raise ValueError('give a whole number as start, and values such as ["run1.gsv_rate:float32"]')
        if len(self._values) // _VALUE_BYTES + len(texts) > MAX_VALUES:
            raise ValueError("the blocks hold at most %d values in all" % MAX_VALUES)
        for text in texts:
            yield
            try:
                source, i, place, code, scale = _value(str(text), settings)
            except ValueError as error:
                raise ValueError('"%s": %s' % (text, error))
            if not any(each is source for each in self._blocks):
                self._blocks.append(source)
            which = [each is source for each in self._blocks].index(True)
            self._values += struct.pack(_VALUE, end & 0xFFFF, which, i, place, _EACH.index(code), scale)
            end += words.size(code)
        if start < 0 or end > 65536 or any(start < b and a < end for a, b in self._spans):
            raise ValueError("it must lie within addresses 0 to 65535, clear of the other blocks")
        self._spans.append((start, end))

    def start_of(self, address: int) -> "int | None":
        """Of the block that holds that address."""
        return ([a for a, b in self._spans if a <= address < b] + [None])[0]

    def read(self, computer: "Computer", address: int, count: int, order: str) -> "bytearray | None":
        """None if the read touches no block."""
        end = address + count
        inside = sum([max(min(end, b) - max(address, a), 0) for a, b in self._spans])
        if not inside:
            return None
        need(inside == count, ILLEGAL_ADDRESS, "the read runs past the site's block")
        reply = bytearray(2 * count)
        seen: dict[tuple[int, int], Any] = {}
        for at in range(0, len(self._values), _VALUE_BYTES):
            first, which, i, place, kind, scale = struct.unpack_from(_VALUE, self._values, at)
            block, code = self._blocks[which], _EACH[kind]
            if block and first < end and address < first + words.size(code):
                if (which, i) not in seen:
                    seen[which, i] = block.read(computer, i)
                value = seen[which, i][place] * scale
                value = _integer(value, code, block.prefix in _COUNTING) if code in _LIMITS else float(value)
                words.overlay(reply, address, first, words.pack(code, (value,), order))
        return reply


def layout(settings: "Settings") -> Layout:
    made = Layout()
    steps.finish(made.take(settings))
    return made


def check(settings: "Settings") -> "Steps[None]":
    return Layout().take(settings)


class Blocks:
    def __init__(self, computer: "Computer") -> None:
        self._declared = None

    def follow(self, settings: "Settings") -> "Steps[None]":
        if settings.site["modbus.block"] != self._declared:
            made = Layout()
            yield from made.take(settings)
            self.layout, self._declared = made, settings.site["modbus.block"]

    def answer(self, computer: "Computer", session: "Session", request: bytes) -> "bytes | None":
        if request[0] != 3:
            return None
        address, count = functions.asked(request)
        data = self.layout.read(computer, address, count, computer.settings.site["modbus.word_order"])
        return functions.with_count(3, data) if data else None
