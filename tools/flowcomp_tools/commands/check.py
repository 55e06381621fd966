from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from flowcomp.hosts.blocks import layout
from flowcomp.settings import config
from flowcomp.settings.run import by_mass
from flowcomp.settings.setting import SettingError
from flowcomp_tools import site
from flowcomp_tools.console import say
from flowcomp_tools.manual import register_map
from flowcomp_tools.quantities.labels import product
from flowcomp_tools.site import boards, heap, presets


def _hidden(settings: config.Settings) -> Iterator[str]:
    """Where a site's own blocks and the Enron dialect have the same addresses."""
    if settings.site["modbus.dialect"] != "enron" or not settings.site["modbus.block"]:
        return
    blocks = layout(settings)
    covered: dict[int, list[register_map.Entry]] = {}
    for entry in register_map.enron_map(len(settings.runs)):
        if entry.table == "register" and (start := blocks.start_of(entry.address)) is not None:
            if entry.address > 1000 or entry.address == start:
                covered.setdefault(start, []).append(entry)
            else:
                yield f"Note: a read that begins at {entry.address} gives Enron's {entry.name}, not the block"
    for start, entries in covered.items():
        names = " to ".join(dict.fromkeys(f"{e.address} ({e.name})" for e in (entries[0], entries[-1])))
        yield f"Note: the block at {start} hides Enron's {names}"


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE.toml", help="The site's settings.")],
    board: Annotated[
        str | None, typer.Option(metavar="NAME", help="Refuse what this board lacks. Default: try each.")
    ] = None,
    frozen: Annotated[
        bool, typer.Option("--frozen", help="The board has the firmware frozen in, and so room for any site.")
    ] = False,
) -> None:
    """Check a site file, and list what is wired to each input and output. Exits with 2 if the file is wrong.

    Example: flowcomp check site.toml --board nucleo_h743zi2
    """
    settings = site.load(site_file, board or "desktop", frozen=frozen)  # the simulator offers everything
    say(f"{site_file} is valid. Settings checksum {settings.checksum.hex()}")
    for n, run in enumerate(settings.runs, 1):
        basis = f"{settings.units(run)}, base {settings.base(run)}" + ", by mass" * by_mass(run)
        say(f"run{n} is {run['name']}: {product(run)}, {basis}")
    uses: dict[str, list[str]] = {}
    for n, setting, value in settings.each():
        if setting.kind in ("input", "output") and value:
            uses.setdefault(value, []).append(config.label(n, setting.key.removesuffix("." + setting.kind)))
    for name, labels in uses.items():
        say(f"  {name:<9}{', '.join(labels)}")
    for note in (*presets.notes(settings), *_hidden(settings)):
        say(note)
    for name in [board] if board else boards.names():
        try:
            site.check_board(settings, name, frozen=frozen)
            say(f"Fits {name}")
            cycle, least = settings.site["site.cycle_ms"], boards.load(name).get("shortest_cycle_ms", 0)
            if cycle < least:
                say(f"Warning: site.cycle_ms is {cycle}; below {least}, a full site on {name} can overrun")
        except heap.TooLarge as error:
            say(f"Does not fit {name} unless frozen: {error}")
        except SettingError as error:
            say(f"Does not fit {name}: {error}")
