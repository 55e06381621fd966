"""One device's file of records: when to collect into it, and what its last verification found."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from flowcomp_tools.client.device import Device
from flowcomp_tools.errors import Failure, NoAnswer
from flowcomp_tools.operating import collecting
from flowcomp_tools.quantities.labels import iso
from flowcomp_tools.records import archive, verifying

_RETRY_SECONDS = 60
_MOST_FINDINGS = 20
_verifier = ThreadPoolExecutor(1)  # one file at a time, and never in a thread that polls


class Keeper:
    def __init__(self, file: Path | None, every_seconds: float) -> None:
        self.file = file
        self.collections = 0  # that have finished
        self._every, self._due = every_seconds, 0.0
        self._collected: str | None = None
        self._error: str | None = None
        self._verification: dict[str, Any] | None = None
        self._verifying: Future[None] | None = None

    def view(self) -> dict[str, Any]:
        return {
            "file": self.file and self.file.name,
            "collections": self.collections,
            "collected": self._collected,
            "error": self._error,
            "verification": self._verification,
        }

    def hurry(self) -> None:
        self._due = 0.0

    def is_due(self) -> bool:
        """Not while the file is being verified, which would keep a commit waiting."""
        return time.monotonic() >= self._due and (self._verifying is None or self._verifying.done())

    def collect(self, device: Device, between: Callable[[], None]) -> None:
        """`between` is called after each record. Raises only NoAnswer."""
        self._due = time.monotonic() + self._every
        try:
            heads = collecting.survey(device)
            self.file = self.file or collecting.default_file(device.site()["name"])
            with archive.opened(self.file, write=True) as records:
                collecting.collect(device, heads, records, between)
        except (Failure, OSError) as error:
            self._error, self._due = str(error), time.monotonic() + min(self._every, _RETRY_SECONDS)
            if isinstance(error, NoAnswer):
                raise
        else:
            self._error, self._collected = None, iso(int(time.time()))
            self.collections += 1
        if self.file and self.file.exists():
            self._verifying = _verifier.submit(self._verify, self.file)

    def _verify(self, file: Path) -> None:
        try:
            with archive.opened(file) as records:
                verdict = verifying.verify(records)
            passed, summary = not verdict.problems, verdict.summary()
            problems, notes = ([str(x) for x in found[:_MOST_FINDINGS]] for found in verdict[1:])
        except Exception as error:  # a verification that could not be made has not passed
            passed, summary, problems, notes = False, "the file cannot be verified", [str(error)], []
        when = iso(int(time.time()))
        self._verification = {
            "time": when,
            "passed": passed,
            "summary": summary,
            "problems": problems,
            "notes": notes,
        }
