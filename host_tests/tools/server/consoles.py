"""A console to aim requests at."""

import re
from contextlib import contextmanager

import httpx
import tomli_w

from host_tests.tools.running import line_with, started, until


@contextmanager
def console(folder, devices, *flags, verify=True, **tables):
    """`flowcomp serve` on a fleet of those devices, and a client for it."""
    fleet = {"device": devices} | tables | {"console": {"poll_seconds": 0.2} | tables.get("console", {})}
    (folder / "fleet.toml").write_text(tomli_w.dumps(fleet), "utf-8")
    with started("serve", folder / "fleet.toml", "--listen", "127.0.0.1:0", *flags) as process:
        url = re.search(r"https?://\S+", line_with(process, "The console is at"))[0]
        with httpx.Client(base_url=url, timeout=60, verify=verify, trust_env=False) as client:
            client.process = process
            yield client


def awaited(client, name, condition):
    """That device's JSON, once it meets the condition."""
    return until(lambda: condition(view := client.get(f"/api/devices/{name}").json()) and view, 0.1)


def verified(view):
    return view["records"]["verification"]
