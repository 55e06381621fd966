"""Installs a package of conda-forge into a folder, with no conda present."""

import asyncio
import shutil
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from flowcomp_tools.errors import Failure

_CHANNEL = "conda-forge"
_ANSWER_SECONDS = 5
_FETCH_SECONDS = 300


def available() -> bool:
    """pyproject.toml asks for the installer only on the platforms that it serves."""
    return find_spec("rattler") is not None


def install(spec: str, folder: Path) -> None:
    """The folder appears whole or not at all. The caller keeps other processes out."""
    scratch = folder.with_name(folder.name + ".partial")
    shutil.rmtree(scratch, ignore_errors=True)  # what an interrupted fetch left
    try:
        scratch.mkdir()
        try:
            asyncio.run(asyncio.wait_for(_knock(), _ANSWER_SECONDS))
            asyncio.run(asyncio.wait_for(download(spec, scratch), _FETCH_SECONDS))
        except TimeoutError:
            raise Failure(f"{_CHANNEL} did not answer in time") from None
        except Exception as error:  # rattler's errors have no base class of their own
            cause = " ".join(str(error).rpartition("Caused by:")[2].split())
            raise Failure(f"{_CHANNEL}: {cause}") from None
        shutil.rmtree(folder, ignore_errors=True)
        (scratch / "prefix").rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


async def _knock() -> None:
    """Asking for a tiny file tells a silent network from a slow one. Any answer will do, even an error."""
    import rattler.package_streaming

    url = rattler.Channel(_CHANNEL).base_url.rstrip("/") + "/notices.json"
    with suppress(Exception):
        await rattler.package_streaming.download_bytes(rattler.Client(), url)


async def download(spec: str, scratch: Path, platform: str | None = None) -> None:
    """Into `scratch`/prefix, for this computer or for a platform such as win-64."""
    import rattler

    subdir = rattler.Subdir(platform) if platform else rattler.Subdir.current()
    client = rattler.Client()
    records = await rattler.solve(
        [_CHANNEL],
        [spec],
        gateway=rattler.Gateway(scratch / "index", client=client),
        platforms=[subdir, "noarch"],
        virtual_packages=None if platform else rattler.VirtualPackage.detect(),
    )
    await rattler.install(
        records,
        scratch / "prefix",
        cache_dir=scratch / "packages",
        platform=subdir,
        client=client,
        execute_link_scripts=False,
        show_progress=False,
    )
