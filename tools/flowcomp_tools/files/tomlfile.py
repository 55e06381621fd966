"""The one reader of TOML files. It forgives how a file was saved, and explains how it was mistyped."""

import re
import tomllib
from contextlib import closing
from typing import Any

from flowcomp_tools import console
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files._text import Path, TextFile, shown

MAX_SIZE = 1_048_576
MAX_LINE = 4096
MAX_NESTING = 16
MAX_PARTS = 10_000  # the parser takes a kilobyte for each table, and each dot of a key makes one

_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|'
    r"'''.*?(?:'{3,5}|\Z)|"
    r'"(?:\\[^\n]|[^"\\\n])*"?|'
    r"'[^'\n]*'?|#[^\n]*",
    re.DOTALL,
)
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200b\u202f\u3000\ufeff]")
_LONG_KEY = re.compile(rf"\.(?:[\w\" \t-]++\.){{{MAX_NESTING - 1}}}")
_LIST_OF_DIGITS = re.compile(r"\[[-+\d, \t]*\]")

# Tried in order on the faulty line, with its strings emptied and its comment gone.
_MENDS = (
    ("[\u2018-\u201f\u00ab\u00bb]", 'curly quotes are not quotes in TOML. Retype them straight: "text".'),
    ("[\u2010-\u2015\u2212]", "a typographic dash is not a minus sign. Retype it as -."),
    (r"^\s*(;|//)", "a comment starts with #."),
    (
        r"=\s*[-+]?\d[\d.]*(,\d|[ ']\d{3}\b)",
        "a number takes a decimal point, and no comma or thousands separator. Write it like 8400.5.",
    ),
    (r"=\s*(?!true|false)(?i:true|false|yes|no|on|off)\s*$", "write true or false, in small letters."),
    (r"[=\[,]\s*[-+]?\.\d|\d\.\s*($|[,\]])", "a decimal point needs a digit on each side, as in 0.5."),
    (r"=\s*\d+[/.]\d+[/.]\d+", "write a date like 2026-03-02."),
    (r"=\s*[-+]?0\d+(\.\d+)?\s*$", "a number cannot start with 0. Remove it, or put text in quotes."),
    (
        r"=\s*[-+]?[\d.]+(?![eE][-+]?\d)\s*(?:[%°]|[^\W\d])",
        "write the number without its unit, or put text in quotes.",
    ),
    (r"=\s*$", "the value is missing. Give one, or delete the line."),
    (r"=\s*(?!true\b|false\b)[^\W\d]", 'text needs quotes round it: "text".'),
    (r"^\s*[\w-]+\s*:", "a setting is written key = value, with = and not a colon."),
    (r"^\s*[\w-]+ +[\w-][\w -]*=", "a key has no spaces. Join its words with _."),
)


def load(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """The file's tables. Anything wrong with it is a BadInput that names the line."""
    with closing(TextFile(path, "TOML", encoding, MAX_LINE)) as file:
        text = _read(file)
    code = _STRING_OR_COMMENT.sub(_emptied, text)
    _check(file.name, code)
    try:
        tables = tomllib.loads(_with_plain_spaces(text, code))
    except tomllib.TOMLDecodeError as error:
        raise _explained(file.name, text, code, str(error)) from None
    if not tables:
        raise BadInput(f"{file.name} is empty: it has no settings. Check that it was saved.")
    if file.guessed:
        _note_code_page(file.name, text)
    return tables


def _read(file: TextFile) -> str:
    lines, size = [], 0
    for _, line in file.lines():
        lines.append(line)
        size += len(line)
        if max(size, file.size or 0) > MAX_SIZE:
            raise BadInput(f"{file.name} is over the limit of 1 MiB for a TOML file. Is it the right file?")
    return "".join(lines)


def _emptied(token: re.Match[str]) -> str:
    """Blanks a string or a comment, keeping every position and line."""
    return re.sub(r"[^\n]", " " if token[0][0] == "#" else '"', token[0])


def _with_plain_spaces(text: str, code: str) -> str:
    """Text pasted from a page or a mail has no-break spaces. Outside strings they can only be spaces."""
    characters = list(text)
    for space in _ODD_SPACES.finditer(code):
        characters[space.start()] = " "
    return "".join(characters)


def _check(name: str, code: str) -> None:
    """Refuses what the parser would choke on, or accept with another meaning."""
    depth = parts = 0
    for number, line in enumerate(code.split("\n"), 1):
        deepest = 0
        for bracket in re.findall(r"[\[\]{}]", line):
            depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
            deepest = max(deepest, depth)
        if deepest > MAX_NESTING or _LONG_KEY.search(line):
            raise BadInput(
                f"{name}, line {number}: nested deeper than the limit of {MAX_NESTING}. "
                "Look for brackets that are not closed."
            )
        parts += sum(map(line.count, ".[{="))
        if parts > MAX_PARTS:
            raise BadInput(
                f"{name}, line {number}: over the limit of {MAX_PARTS:,} tables, keys, lists and decimal "
                "numbers in all. Is it the right file?"
            )
        if re.search(r"\d{100}", line):
            raise BadInput(f"{name}, line {number}: a number has 100 digits or more. Retype it.")
        for numbers in _LIST_OF_DIGITS.findall(line):
            if re.search(r"\d,\d", numbers) and re.search(r",\s+[-+\d]", numbers):
                raise BadInput(
                    f"{name}, line {number}: {shown(numbers)} seems to have decimal commas or thousands "
                    "separators. Use decimal points, and a space after each comma: [0.5, 1500.0]."
                )


def _explained(name: str, text: str, code: str, error: str) -> BadInput:
    lines = text.rstrip().split("\n")
    cause, _, place = error.rpartition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    if unclosed := cause == 'Expected "\'"':  # the parser looked for the quote to the end of the file
        number = text.count("\n", 0, text.rindex("'")) + 1
    line, bare = lines[number - 1], _ODD_SPACES.sub(" ", code.split("\n")[number - 1])
    if re.search("overwrite|twice|Duplicate|redefine", cause):
        mend = "this key or table is given twice. Keep one; each of several runs starts with [[run]]."
    elif re.search(r"Unescaped|hex value|Unicode scalar", cause):
        mend = "a backslash in double quotes starts an escape. Use single quotes: 'C:\\data'."
    elif unclosed or re.search(r"Illegal character '\\n'|Unterminated string|invalid character '\\n'", cause):
        mend = "a quote is not closed. End the text with the same straight quote that starts it."
    else:
        mends = (mend for pattern, mend in _MENDS if re.search(pattern, bare))
        mend = next(mends, f"not valid TOML ({cause}). Check this line and the one before it.")
    return BadInput(f"{name}, line {number}: {shown(line.strip())}: {mend}")


def _note_code_page(name: str, text: str) -> None:
    """The guess matters only if it reached a string; most often it is a ° or ³ in a comment."""
    for token in _STRING_OR_COMMENT.finditer(text):
        if token[0][0] != "#" and not token[0].isascii():
            number = text.count("\n", 0, token.start()) + 1
            console.warn(
                f"flowcomp: {name}, line {number}: not UTF-8, so read as Windows-1252: "
                f"{shown(token[0][1:-1])}. If that is wrong, save the file as UTF-8."
            )
            return
