from enum import StrEnum
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from flowcomp_tools.console import say
from flowcomp_tools.site import site_text


class Template(StrEnum):
    LACT = "lact"
    REFINED = "refined"
    NGL = "ngl"
    CORIOLIS = "coriolis"


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE.toml", help="A new file.")] = Path("site.toml"),
    template: Annotated[
        Template,
        typer.Option(case_sensitive=False, help="A crude LACT, metric refined products, NGL, or by mass."),
    ] = Template.LACT,
) -> None:
    """Write a commented site file to start from. It never replaces a file.

    Example: flowcomp init site.toml --template refined
    """
    source = resources.files("flowcomp_tools.site") / "templates" / f"{template}.toml"
    site_text.create(site_file, source.read_text("utf-8"))
    say(f"Wrote {site_file}. Edit the lines marked CHANGE, then run: flowcomp check {site_file}")
