"""The sites that the benchmarks meter: copies of the example LACT, each run on inputs of its own."""

import tomllib
from typing import Any

from flowcomp.settings import config
from flowcomp_tools import paths, site

PASSWORD = b"benchmark"


def lact(runs: int, product: str = "crude", **tables: Any) -> bytes:
    text = (paths.EXAMPLES / "lact.toml").read_text("utf-8")
    whole = tomllib.loads(text) | tables | {"run": []}
    for n in range(1, runs + 1):
        run = tomllib.loads(text)["run"][0] | {"name": f"M{n}", "product": product}
        tube = run["densimeter"]
        run["meter"]["input"], tube["input"] = f"pulse{n}", f"period{n}"
        for place, number in ((run, 2 * n - 1), (tube, 2 * n)):
            place["temperature"]["input"], place["pressure"]["input"] = f"rtd{number}", f"loop{number}"
        whole["run"].append(run)
    settings = site.from_tables(whole)
    settings.password = config.hash_password(PASSWORD, bytes(8))
    return settings.encode()
