"""The SQLite file of one device's records. It holds the device's own bytes, and nothing decoded from them."""

import sqlite3
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from flowcomp.settings import config
from flowcomp.settings.setting import SettingError
from flowcomp_tools.errors import BadInput

VERSION = 1
APPLICATION_ID = int.from_bytes(b"FCRA")
READINGS = ("pulses", "iv", "gsv")
_MAGIC = b"SQLite format 3\0"
_SCHEMA = f"""
BEGIN IMMEDIATE;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE collections (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, device_time INTEGER NOT NULL, site TEXT NOT NULL,
    board TEXT NOT NULL, firmware_version TEXT NOT NULL, firmware_checksum BLOB NOT NULL,
    settings_checksum BLOB NOT NULL, finished INTEGER NOT NULL DEFAULT 0);
CREATE TABLE records (log INTEGER, sequence INTEGER, data BLOB NOT NULL, PRIMARY KEY (log, sequence));
CREATE TABLE heads (
    log INTEGER, sequence INTEGER, hash BLOB NOT NULL, collection INTEGER NOT NULL,
    PRIMARY KEY (log, sequence));
CREATE TABLE lost (log INTEGER, first INTEGER, last INTEGER, reason TEXT NOT NULL, PRIMARY KEY (log, first));
CREATE TABLE settings (checksum BLOB PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE totalizers (
    collection INTEGER, run INTEGER, pulses INTEGER, iv INTEGER, gsv INTEGER, PRIMARY KEY (collection, run));
COMMIT;
"""


class Lost(NamedTuple):
    """Records that the device could not give."""

    first: int
    last: int
    reason: str  # "earlier" than the first collection, "overwritten" or "damaged"


class Collection(NamedTuple):
    id: int
    time: int
    device_time: int
    site: str
    board: str
    firmware_version: str
    firmware_checksum: bytes
    settings_checksum: bytes
    finished: int


@contextmanager
def opened(path: Path, write: bool = False) -> Iterator["Archive"]:
    """With `write`, the file is made if need be, and what was added is kept however the block ends."""
    _check_header(path, write)
    try:
        # Even a reader opens it for writing where it may, so that SQLite can undo a half-written commit.
        # Path.as_uri would make a host of a Windows share's server, which SQLite refuses.
        address = f"file:{quote(bytes(path.resolve()))}?mode={'rwc' if write else 'rw'}"
        with closing(sqlite3.connect(address, uri=True)) as database:
            if not write:
                database.executescript("PRAGMA query_only = 1; BEGIN")  # one view, even during a collection
            elif not database.execute("PRAGMA user_version").fetchone()[0]:
                database.executescript(_SCHEMA)
            archive = Archive(path, database)
            if not write and archive.latest() is None:
                raise BadInput(f"{path} holds no records yet. Fill it with `flowcomp collect`.")
            try:
                yield archive
            finally:
                database.commit()
    except sqlite3.Error as error:
        advice = "Another program is using it." if "locked" in str(error) else "Check the file and its disk."
        raise BadInput(f"{path}: {error}. {advice}") from None


def _check_header(path: Path, write: bool) -> None:
    """Without SQLite, which may write to a database just by opening it."""
    if not path.exists():
        if write and path.parent.is_dir():
            return
        raise BadInput(f"{path}: no such {'folder' if write else 'file. `flowcomp collect` makes one'}.")
    header = b"?"
    if path.is_file():
        with path.open("rb") as file:
            header = file.read(72)
    if write and not header:
        return
    if len(header) < 72 or not header.startswith(_MAGIC) or int.from_bytes(header[68:]) != APPLICATION_ID:
        raise BadInput(f"{path} is not a file of flowcomp records. It is left as it is.")
    if (version := struct.unpack_from(">I", header, 60)[0]) != VERSION:
        raise BadInput(f"{path} has format {version}, which needs a newer flowcomp. It is left as it is.")


class Archive:
    """Columns are cast as they are read, since SQLite lets an editor put anything anywhere."""

    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        self.path = path
        self.commit = database.commit
        self._sql = database.execute

    def latest(self, finished: bool = False) -> Collection | None:
        row = self._sql(
            "SELECT id, CAST(time AS INT), CAST(device_time AS INT), site, board, firmware_version,"
            " CAST(firmware_checksum AS BLOB), CAST(settings_checksum AS BLOB), finished"
            " FROM collections WHERE finished >= ? ORDER BY id DESC LIMIT 1",
            (finished,),
        ).fetchone()
        return Collection(*row) if row else None

    def logs(self) -> list[int]:
        rows = self._sql("SELECT log FROM heads UNION SELECT log FROM records")
        return sorted(log for (log,) in rows if log in range(256))

    def records(self, log: int) -> Iterator[tuple[int, bytes]]:
        query = (
            "SELECT CAST(sequence AS INT), CAST(data AS BLOB) FROM records WHERE log = ? ORDER BY sequence"
        )
        return self._sql(query, (log,))

    def sequences(self, log: int, start: int = 1) -> set[int]:
        rows = self._sql("SELECT sequence FROM records WHERE log = ? AND sequence >= ?", (log, start))
        return {sequence for (sequence,) in rows}

    def heads(self, log: int, until: Collection | None = None) -> dict[int, bytes]:
        """The hash that the device gave for each record that was once its newest."""
        query = "SELECT CAST(sequence AS INT), CAST(hash AS BLOB), collection FROM heads WHERE log = ?"
        return {row[0]: row[1] for row in self._sql(query, (log,)) if until is None or row[2] <= until.id}

    def lost(self, log: int) -> list[Lost]:
        query = "SELECT CAST(first AS INT), CAST(last AS INT), reason FROM lost WHERE log = ? ORDER BY first"
        return [Lost(*row) for row in self._sql(query, (log,))]

    def stored_settings(self) -> dict[bytes, bytes]:
        """By their checksums, those last in force first."""
        query = (
            "SELECT CAST(checksum AS BLOB), CAST(data AS BLOB) FROM settings"
            " ORDER BY (SELECT max(id) FROM collections WHERE settings_checksum = checksum) DESC"
        )
        return dict(self._sql(query))

    def settings(self) -> list[config.Settings]:
        """In the same order, less any that cannot be read."""
        found = []
        for data in self.stored_settings().values():
            with suppress(SettingError):
                found.append(config.decode(data))
        return found

    def totalizers(self) -> dict[int, dict[str, int]]:
        """Each metering run's readings at the latest collection, in their fixed units."""
        rows = self._sql(
            "SELECT run, CAST(pulses AS INT), CAST(iv AS INT), CAST(gsv AS INT) FROM totalizers"
            " WHERE collection = (SELECT max(id) FROM collections)"
        )
        return {run: dict(zip(READINGS, counts, strict=True)) for run, *counts in rows}

    def begin(
        self,
        now: int,
        site: Mapping[str, Any],
        settings: config.Settings,
        heads: Mapping[int, tuple[int, bytes]],
        totalizers: Sequence[Sequence[int]],
    ) -> int:
        """Note what the device holds before fetching any of it, so that no record lacks a head above it."""
        about = [site[key] for key in ("time", "name", "board", "firmware_version", "firmware_checksum")]
        insert = "INSERT INTO collections VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, 0)"
        collection = self._sql(insert, (now, *about, settings.checksum)).lastrowid or 0
        self._sql("INSERT OR IGNORE INTO settings VALUES (?, ?)", (settings.checksum, settings.public))
        for log, head in heads.items():
            self._sql("INSERT OR IGNORE INTO heads VALUES (?, ?, ?, ?)", (log, *head, collection))
        for run, counts in enumerate(totalizers, 1):
            self._sql("INSERT INTO totalizers VALUES (?, ?, ?, ?, ?)", (collection, run, *counts))
        self.commit()
        return collection

    def add(self, log: int, sequence: int, data: bytes) -> None:
        self._sql("INSERT OR IGNORE INTO records VALUES (?, ?, ?)", (log, sequence, data))
        self._sql("DELETE FROM lost WHERE log = ? AND first = ? AND last = first", (log, sequence))

    def lose(self, log: int, lost: Lost) -> None:
        self._sql("INSERT OR REPLACE INTO lost VALUES (?, ?, ?, ?)", (log, *lost))

    def finish(self, collection: int) -> None:
        self._sql("UPDATE collections SET finished = 1 WHERE id = ?", (collection,))
