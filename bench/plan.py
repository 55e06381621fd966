"""The long jobs, as a host's requests. bench/target/jobs.py carries them out."""

import struct
import tomllib
from collections.abc import Iterator

from bench import sites
from flowcomp.hosts import commands, files, registers
from flowcomp.settings import config
from flowcomp.settings.prover import MAX_RUNS
from flowcomp_tools import paths

_EXAMPLE = tomllib.loads((paths.EXAMPLES / "lact_prover.toml").read_text("utf-8"))
# The example's prover, on inputs that no run has, with as many proving runs as there can be.
PROVER = {
    "prover": _EXAMPLE["prover"]
    | {
        "temperature": {"input": "rtd17"},
        "detector_temperature": {"input": "rtd18"},
        "pressure": {"input": "loop17", "range": [0.0, 500.0]},
    },
    "proving": _EXAMPLE["proving"] | {"runs": MAX_RUNS, "max_runs": MAX_RUNS},
}
JOBS = {
    "login": "A login",
    "first_read": "The first read of settings",
    "setting": "A change of one setting",
    "file": "A whole settings file that changes every run",
    "ticket": "A ticket by command",
    "revision": "A ticket's revision",
    "proving": "A proving, with its report",
    "accept": "Accepting its factor",
    "alarms": "Every run's sensors failing at once",
    "month": "A month's end",
}


def _read(address: int, count: int) -> str:
    return struct.pack(">BHH", 4, address, count).hex()


def _write(address: int, data: bytes) -> str:
    return (struct.pack(">BHHB", 16, address, len(data) // 2, len(data)) + data).hex()


def _command(name: str, data: bytes | int) -> str:
    offset = next(command.offset for command in commands.REGISTERS if command.name == name)
    return _write(registers.COMMANDS_AT + offset, data.to_bytes(2) if isinstance(data, int) else data)


def _upload(settings: config.Settings) -> Iterator[str]:
    file = b"".join(files.as_file(settings.public))
    for at in range(0, len(file), 240):
        part = file[at : at + 240]
        head = struct.pack(">BBBHHH", 21, 7 + len(part), 6, files.STAGING_FILE, at // 2, len(part) // 2)
        yield (head + part).hex()


def steps(settings: config.Settings) -> Iterator[str]:
    runs, nan = range(1, len(settings.scopes)), float("nan")
    yield f"login ask {_command('login', sites.PASSWORD.ljust(32, bytes(1)))}"
    for at in range(0, 1000, 125):
        yield f"first_read ask {_read(registers.SETTINGS_AT + registers.SETTINGS_STEP + at, 125)}"
    yield f"setting ask {_write(registers.SETTINGS_AT, b'Renamed'.ljust(32, bytes(1)))}"
    texts = ("ticket.buyer", "ticket.seller", "ticket.lease", "ticket.meter_id")
    changes = [(n, key, "Changed") for n in runs for key in texts]
    changes += [(n, "meter.high", 6000.0) for n in runs]
    yield from (f"file ask {request}" for request in _upload(settings.changed(changes)))
    yield f"file ask {_command('apply_settings', 1)}"
    yield f"ticket ask {_command('close_batch', runs[-1])}"
    yield f"revision ask {_command('revise_ticket', struct.pack('>5d', 1, nan, 870.0, 70.0, 0.3))}"
    if settings.has_prover:
        yield f"proving ask {_command('start_proving', 1)}"
        yield f"proving until {_read(registers.PROVING_AT + 4, 1)}"
        yield f"accept ask {_command('accept_proving', 0)}"
    sensors = ",".join(sorted(name for name in settings.inputs() if not name.startswith("pulse")))
    yield from (f"alarms fail {sensors}", "alarms wait 4", f"alarms mend {sensors}", "alarms wait 48")
    yield from (f"month skip {31 * 86400}", "month wait 8")
