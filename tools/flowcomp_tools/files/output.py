"""Writes a file whole or not at all, and never over another unasked."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated, Protocol, TextIO

import typer

from flowcomp_tools.errors import BadInput
from flowcomp_tools.files._writer import Writer

ForceFlag = Annotated[bool, typer.Option("--force", help="Replace the output file if there is one.")]


_SPREADSHEETS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


class Rows(Protocol):
    def writerow(self, cells: Iterable[object]) -> None: ...

    def writerows(self, rows: Iterable[Iterable[object]]) -> None: ...


def is_workbook(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".xlsx"


def refuse_spreadsheet(path: Path) -> None:
    """For output that is text: under a workbook's name, no spreadsheet would open it."""
    if path.suffix.lower() in _SPREADSHEETS:
        raise BadInput(f"{path}: this output is text, and cannot be {path.suffix}. Give it another suffix.")


def standard_output() -> TextIO:
    """Fit for CSV on every system: UTF-8, with line ends left alone."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(encoding="utf-8", newline="")
    return sys.stdout


@contextmanager
def created(path: Path | None, source: Path | None, force: bool, encoding: str = "utf-8") -> Iterator[TextIO]:
    """A text file, or standard output if there is no path."""
    if path is None:
        yield standard_output()
        return
    refuse_spreadsheet(path)
    with _draft(path, source, force) as draft, draft.open("w", encoding=encoding, newline="") as stream:
        yield stream


@contextmanager
def table(path: Path | None, source: Path | None, force: bool, title: str) -> Iterator[Rows]:
    """A workbook with a sheet of that title if the path ends in .xlsx, and else CSV."""
    if path and is_workbook(path):
        from flowcomp_tools.files._workbook_writer import WorkbookWriter  # openpyxl is slow to import

        with (
            _draft(path, source, force) as draft,
            draft.open("wb") as file,
            closing(WorkbookWriter(title)) as writer,
        ):
            yield writer
            writer.save(file)
    elif path and path.suffix.lower() in _SPREADSHEETS:
        raise BadInput(f"{path}: flowcomp does not write {path.suffix}. End the name in .xlsx or .csv.")
    else:
        with created(path, source, force, "utf-8-sig") as stream:  # Excel needs the mark to read accents
            yield Writer(stream, ",")


@contextmanager
def _draft(path: Path, source: Path | None, force: bool) -> Iterator[Path]:
    if path.exists():
        if source and path.samefile(source) or not path.is_file():
            what = "is the input itself" if path.is_file() else "is not an ordinary file"
            raise BadInput(f"{path} {what}. Choose another --output.")
        if not force:
            raise BadInput(f"{path} exists. Replace it with --force, or choose another --output.")
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        held = isinstance(error, PermissionError) and path.exists()  # Windows replaces no file that is open
        advice = ". If another program has it open, close it." if held else ""
        raise BadInput(f"cannot write {path}: {error.strerror}{advice}") from None
    finally:
        if draft.exists():
            draft.unlink()
