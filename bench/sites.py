"""The sites that the benchmarks meter: copies of the example LACT, and the fullest that a board can have."""

import tomllib
from collections.abc import Collection
from typing import Any

from flowcomp import app
from flowcomp.hosts import blocks
from flowcomp.settings import config, stations, users
from flowcomp.settings.setting import CURVE_POINTS
from flowcomp_tools import paths, site
from flowcomp_tools.site import boards

PASSWORD = b"benchmark"
BLOCKS_AT = 60000
USERS = 4
EVERY = tuple(row.name for row in app.PARTS)
_ANY_SKID = ("proving", "tcp", "users", "timezone", "enron")
LACT = (*_ANY_SKID, "sampler", "divert")
CORIOLIS = (*_ANY_SKID, "mass", "transmitters")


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


def fullest(
    board: str, parts: Collection[str] = EVERY, *, runs: int = 0, padded: bool = False
) -> config.Settings:
    """Those parts in every run, with every input and full curves. `padded` fills the settings up."""
    offer = boards.load(board)
    runs = runs or offer["max_runs"]
    example = tomllib.loads((paths.EXAMPLES / "lact_prover.toml").read_text("utf-8"))
    tables: dict[str, Any] = {
        "site": example["site"] | {"contract_hour": 7},
        "modbus": {"login_seconds": 3600},
    }
    tables["board"] = {"oscillator_ppm": 1.0, "rtd_reference_ohms": 3000.1, "loop_shunt_ohms": 75.1}
    tables["run"] = [_fullest_run(n, parts) for n in range(1, runs + 1)]
    names = [run["name"] for run in tables["run"]]
    prover = example["prover"] | {
        "temperature": _sensor("rtd3"),
        "detector_temperature": _sensor(f"rtd{3 * runs}"),
        "pressure": _sensor("loop4"),
    }
    network = {"address": "192.168.100.100", "gateway": "192.168.100.101"}
    of_site: dict[str, dict[str, Any]] = {
        "proving": {"prover": prover, "proving": example["proving"] | {"runs": 20, "max_runs": 20}},
        "timezone": {"site.timezone": "America/Chicago"},
        "enron": {"modbus.dialect": "enron"},
        "tcp": {"network": network} if offer["ethernet"] else {},
        "transmitters": {
            "transmitter": [_transmitter(n) for n in range(1, runs + 1)],
            "bus.stale_seconds": 60,
        },
        "contact": {"alarm_contact": {"output": f"output{offer['outputs']}", "alarms": ["diverted"]}},
        "stations": {"station": [{"name": f"Station {n}", "add": names} for n in range(stations.MOST)]},
        "users": {"user": [{"name": f"technician{n}", "role": "technician"} for n in range(USERS)]},
    }
    for part in of_site.keys() & parts:
        tables |= of_site[part]
    for n, run in enumerate(tables["run"][: offer["inputs"]["digital"] - runs]):  # a contact for each
        for part, given in _outputs(5 * n, f"digital{runs + n + 1}").items():
            run |= given if part in parts else {}
    if "mass" in parts:
        tables["run"][-1]["meter"] |= {
            "quantity": "mass",
            "pressure_effect": 1e-5,
            "calibration_pressure": 21,
        }
        tables["run"][-1]["meter"]["k_factor_curve"] = _curve(28.0)  # for each lb
    if parts == CORIOLIS:  # the meter gives the density, and crude has no equilibrium pressure to measure
        tables["transmitter"][0]["density"] = {"register": 8, "input": "bus2", "unit": "kg/m3"}
        tables["run"][0] |= {"densimeter": {"input": "bus2"}, "equilibrium_pressure": {}}
    settings = site.from_tables(tables)
    if "blocks" in parts:
        # Zeros before the scales take up whatever room the settings have left.
        spare = _limit(settings) - len(_with_blocks(settings, "uptime:int32*1").public)
        longest = f"uptime:int32*{'0' * (spare // blocks.MAX_VALUES)}1"
        settings = _with_blocks(settings, longest if padded else "uptime:int32")
    app.check(settings)
    settings.password = config.hash_password(PASSWORD, bytes(8))
    return settings


def other_liquids(settings: config.Settings) -> list[config.Settings]:
    """A run has one liquid at a time, but the code of those that it has had stays loaded."""
    liquids = (("crude", "1980", 876.0), ("water", "2004", 999.0))
    keys = ("product", "edition", "observed_density")
    return [settings.changed([(1, *pair) for pair in zip(keys, liquid, strict=True)]) for liquid in liquids]


def _sensor(name: str, top: float = 1000.0) -> dict[str, Any]:
    given = {"input": name, "low": -0.5, "high": top, "fallback": "default", "default": top / 16}
    given |= {"trim_offset": 1e-6, "trim_gain": 1.000001}
    return given | ({"range": [0.0, top]} if name.startswith("loop") else {})


def _curve(factor: float) -> list[list[float]]:
    return [[100.0 * i, factor * (1 + i / 1e6)] for i in range(CURVE_POINTS)]


def _transmitter(n: int) -> dict[str, Any]:
    return {
        "address": n,
        "sediment_and_water": {"register": 0, "input": f"bus{n}"},
        "total": {"register": 2, "type": "float64", "unit": "kg", "meter": f"pulse{n}"},
        "status": {"register": 6},
    }


def _outputs(taken: int, contact: str) -> dict[str, dict[str, Any]]:
    """Each part's tables."""
    a, b, c, d, e = (f"output{taken + n}" for n in range(1, 6))
    return {
        "sampler": {"sampler": {"output": a, "parcel_volume": 75000, "grab_ml": 1.5, "container_volume": 8}},
        "counter": {
            "counter": {"output": b, "per_pulse": 0.1},
            "second_counter": {"output": c, "total": "nsv", "per_pulse": 0.1},
        },
        "divert": {"divert": {"output": d, "limit_percent": 1.0, "permissive_output": e, "clear_seconds": 0}},
        "batch": {"ticket.close_input": contact},
    }


def _fullest_run(n: int, parts: Collection[str]) -> dict[str, Any]:
    run: dict[str, Any] = tomllib.loads((paths.EXAMPLES / "lact.toml").read_text("utf-8"))["run"][0]
    product, density = ("ngl", 507.0) if n % 2 and "ngl" in parts else ("crude", 876.0)
    run |= {"name": f"Meter {n}", "product": product, "weight_in_air": True, "vapor_margin": 5.0}
    run |= {"observed_density": density, "observed_temperature": 60.5}
    run["meter"] = {
        "input": f"pulse{n}",
        "second_input": f"pulse{n}b",
        "low_flow_cutoff": 1.0,
        "low": 2.0,
        "high": 5000.0,
        "k_factor_curve": _curve(8400.0),
        "meter_factor_curve": _curve(1.001),
    }
    run["ticket"] = {"seller": "Permian Producing", "buyer": "Gulf Gathering"}
    if "direction" in parts:
        run["meter"]["direction_input"] = f"digital{n}"
    if "proving_due" in parts:
        run["proving_due"] = {"days": 90, "volume": 75000, "least_days": 30}
    run["temperature"], run["pressure"] = _sensor(f"rtd{3 * n - 2}"), _sensor(f"loop{4 * n - 3}")
    run["sediment_and_water"] = _sensor(f"bus{n}" if "transmitters" in parts else f"loop{4 * n - 2}", 5.0)
    run["equilibrium_pressure"] = _sensor(f"loop{4 * n - 1}")
    run["densimeter"] |= {"input": f"period{n}", "low": 300.0, "high": 1200.0, "reference_temperature": 20.0}
    run["densimeter"] |= {"temperature": _sensor(f"rtd{3 * n - 1}"), "pressure": _sensor(f"loop{4 * n}")}
    return run


def _limit(settings: config.Settings) -> int:
    """Less the users' keys, and what the benchmark's own changes add."""
    keys = users.KEPT_BYTES * len(settings.site.get("user") or ())
    return config.size_limit(len(settings.runs)) - keys - 32


def _with_blocks(settings: config.Settings, value: str) -> config.Settings:
    shares = [len(range(i, blocks.MAX_VALUES, blocks.MAX_BLOCKS)) for i in range(blocks.MAX_BLOCKS)]
    tables = [{"start": BLOCKS_AT + 100 * i, "values": [value] * many} for i, many in enumerate(shares)]
    return settings.changed([(0, "modbus.block", tables)])
