from pathlib import Path
from typing import Annotated

import typer

from flowcomp_tools.console import say
from flowcomp_tools.toolchain.freezing import MANIFEST, Frozen


def command(
    board: Annotated[str, typer.Option(metavar="NAME", help="The kind of board, such as nucleo_h743zi2.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="DIR", help="A new folder, or one that this command wrote."),
    ],
) -> None:
    """Prepare the firmware and a manifest, to be frozen into your own build of MicroPython.

    Frozen code runs from flash, which leaves the heap to the meter runs. After flashing the image, send
    the site file with `flowcomp deploy`.

    Example: flowcomp freeze --board nucleo_h743zi2 -o frozen
    """
    frozen = Frozen.build(board)
    frozen.write(output)
    say(f"Prepared {output} for {board}. Checksum of the frozen files {frozen.checksum.hex()}")
    say(f"Build MicroPython with FROZEN_MANIFEST={output.resolve() / MANIFEST}")
