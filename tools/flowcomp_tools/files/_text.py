"""Bytes to numbered lines: the one place that opens a user's file and knows about encodings."""

import codecs
import io
import os
import re
import stat
import unicodedata
from collections.abc import Iterator

from flowcomp_tools.errors import BadInput

Path = str | os.PathLike[str]

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or another zip file (.xlsx, .ods, .docx, .zip)",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file (.xls, .doc)",
    b"\x1f\x8b": "a compressed file (.gz)",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text (.rtf)",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_UNDECODED = re.compile("[\udc00-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SNIFF_BYTES = 4096


def _mark_undecoded(error: UnicodeError) -> tuple[str, int]:
    """Like surrogateescape, but for any byte, so that the fault is found at its own line."""
    assert isinstance(error, UnicodeDecodeError)
    return "".join(chr(0xDC00 + byte) for byte in error.object[error.start : error.end]), error.end


codecs.register_error("flowcomp-mark", _mark_undecoded)


def shown(text: str) -> str:
    """A user's text, short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


class TextFile:
    """An open text file. `kind` is what the user should save it as, for messages."""

    def __init__(self, path: Path, kind: str, encoding: str | None, max_line: int) -> None:
        self.name = os.fspath(path)
        self.guessed = False  # whether some line was taken to be Windows-1252
        self._kind = kind
        self._max_line = max_line
        self._bytes = _open(self.name, kind)
        try:
            status = os.fstat(self._bytes.fileno())
            self.size = status.st_size if stat.S_ISREG(status.st_mode) else None  # None for a pipe
            self._encoding = self._sniff(self._bytes.peek(_SNIFF_BYTES)[:_SNIFF_BYTES], encoding)
            self._text = io.TextIOWrapper(self._bytes, self._encoding or "utf-8", "flowcomp-mark")
        except BaseException as error:
            self._bytes.close()
            if isinstance(error, LookupError | UnicodeError):
                raise BadInput(
                    f"{self.name} cannot be read as {encoding!r}. Try --encoding utf-8 or cp1251."
                ) from None
            raise

    def close(self) -> None:
        self._text.close()

    def position(self) -> int:
        return (self.size or 0) if self._bytes.closed or self.size is None else self._bytes.tell()

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's number and its text, in which any line end has become LF."""
        read, limit = self._text.readline, self._max_line
        number = 0
        while line := read(limit + 1):
            number += 1
            if len(line) > limit and line[-1] != "\n":
                raise BadInput(
                    f"{self.name}, line {number}: longer than the limit of {limit:,} characters. "
                    f"Check that this is the right file, saved as {self._kind}."
                )
            if not line.isascii():
                line = self._mend(number, line)
            if line[0:1] == "\x1a":  # the end-of-file mark that DOS tools and `copy a+b` leave
                line = line[1:]
            yield number, line

    def _sniff(self, start: bytes, given: str | None) -> str | None:
        """The encoding that the file marks, else the one given, else None."""
        for magic, what in _NOT_TEXT.items():
            if start.startswith(magic):
                raise BadInput(f"{self.name} is {what}, not plain text. Open it and save it as {self._kind}.")
        encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        if encoding is None:
            even, odd = start[0::2].count(0), start[1::2].count(0)
            if max(even, odd) > len(start) / 4 > 4 * min(even, odd):  # UTF-16 without its mark
                encoding = "utf-16-be" if even > odd else "utf-16-le"
        encoding = encoding or given
        sample = start.decode(encoding or "utf-8", "replace")
        if encoding:  # some refuse as a stream what they accept whole: utf-16 without its mark
            codecs.getincrementaldecoder(encoding)("flowcomp-mark").decode(start)
        sample = sample.rstrip("\0") or sample  # a loss of power leaves zeros at the end
        if len(_CONTROL.findall(sample)) > len(sample) / 50:
            raise BadInput(f"{self.name} is not a text file. Give a file saved as {self._kind}.")
        return encoding

    def _mend(self, number: int, line: str) -> str:
        if _UNDECODED.search(line):
            if self._encoding:
                raise BadInput(
                    f"{self.name}, line {number}: this is not {self._encoding} text. "
                    "The file is damaged or in another encoding: save it again as UTF-8."
                )
            self.guessed = True
            line = line.translate(_WINDOWS_1252)
        # A byte-order mark is not on the first line alone: files get joined.
        return unicodedata.normalize("NFC", line.lstrip("\ufeff"))


def _open(name: str, kind: str) -> io.BufferedReader:
    if os.path.isdir(name):
        raise BadInput(f"{name} is a folder. Give the name of a {kind} file.")
    try:
        return open(name, "rb")
    except FileNotFoundError:
        raise BadInput(f"{name}: no such file. Check its name and folder.") from None
    except PermissionError:
        raise BadInput(f"{name}: permission denied. If another program has it open, close it.") from None
    except OSError as error:
        raise BadInput(f"{name}: {error.strerror}.") from None
