"""The sites that the benchmarks meter: copies of the example LACT, and the fullest that a board can have."""

import tomllib
from typing import Any

from flowcomp import app
from flowcomp.hosts import blocks
from flowcomp.settings import config, stations, users
from flowcomp.settings.setting import CURVE_POINTS, TEXT_BYTES
from flowcomp_tools import paths, site
from flowcomp_tools.site import boards

PASSWORD = b"benchmark"
BLOCKS_AT = 60000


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


def fullest(board: str) -> config.Settings:
    """Every part that the board can use, and every setting that can go with the others, at its longest."""
    offer = boards.load(board)
    runs = offer["max_runs"]
    tables = tomllib.loads((paths.EXAMPLES / "lact_prover.toml").read_text("utf-8"))
    tables["site"] |= {"timezone": "America/Chicago", "contract_hour": 7}
    tables["modbus"] = {"dialect": "enron", "login_seconds": 3600}
    tables["board"] = {"oscillator_ppm": 1.0, "rtd_reference_ohms": 3000.1, "loop_shunt_ohms": 75.1}
    tables["prover"] |= {
        "temperature": _sensor("rtd3"),
        "detector_temperature": _sensor(f"rtd{3 * runs}"),
        "pressure": _sensor("loop4"),
    }
    tables["proving"] |= {"runs": 20, "max_runs": 20}
    if offer["ethernet"]:
        tables["network"] = {"address": "192.168.100.100", "gateway": "192.168.100.101"}
    tables["run"] = [_fullest_run(n) for n in range(1, runs + 1)]
    tables["run"][-1]["meter"] |= {"quantity": "mass", "pressure_effect": 1e-5, "calibration_pressure": 21.0}
    tables["transmitter"] = [_transmitter(n) for n in range(1, runs + 1)]
    tables["run"][0] |= _outputs(f"digital{runs + 1}")  # the settings have no room for them in every run
    tables["alarm_contact"] = {"output": "output6", "alarms": ["diverted"]}
    names = [run["name"] for run in tables["run"]]
    tables["station"] = [{"name": _padded(f"S{n}"), "add": names} for n in range(stations.MOST)]
    tables["user"] = [{"name": "U" * users.NAME_BYTES, "role": "administrator"}]  # no room for more
    settings = site.from_tables(tables)
    settings = settings.changed([(n, s.key, _longest(s, value)) for n, s, value in settings.each()])
    # Zeros before the scales take up whatever room the settings have left. If none is, values give way.
    spare = config.size_limit(runs) - 32 - users.KEPT_BYTES - len(_with_blocks(settings, 0).public)
    settings = _with_blocks(settings, max(spare, 0) // blocks.MAX_VALUES, -min(spare, 0) // 16)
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


def _transmitter(n: int) -> dict[str, Any]:
    return {
        "address": n,
        "sediment_and_water": {"register": 0, "input": f"bus{n}"},
        "total": {"register": 2, "type": "float64", "unit": "kg", "meter": f"pulse{n}"},
        "status": {"register": 6},
    }


def _outputs(contact: str) -> dict[str, Any]:
    return {
        "sampler": {"output": "output1", "parcel_volume": 75000, "grab_ml": 1.5, "container_volume": 8},
        "counter": {"output": "output2", "per_pulse": 0.1},
        "second_counter": {"output": "output3", "total": "nsv", "per_pulse": 0.1},
        "divert": {"output": "output4", "limit_percent": 1.0, "permissive_output": "output5"},
        "ticket": {"close_input": contact},
    }


def _fullest_run(n: int) -> dict[str, Any]:
    run: dict[str, Any] = tomllib.loads((paths.EXAMPLES / "lact.toml").read_text("utf-8"))["run"][0]
    product, density = ("ngl", 507.0) if n % 2 else ("crude", 876.0)
    run |= {"name": _padded(f"M{n}"), "product": product, "weight_in_air": True, "vapor_margin": 5.0}
    run |= {"observed_density": density, "observed_temperature": 60.5}
    run["meter"] = {
        "input": f"pulse{n}",
        "second_input": f"pulse{n}b",
        "direction_input": f"digital{n}",
        "low_flow_cutoff": 1.0,
        "low": 2.0,
        "high": 5000.0,
        "k_factor_curve": [[100.0 * i, 8400.0 + i / 100] for i in range(CURVE_POINTS)],
        "meter_factor_curve": [[100.0 * i, 1.001 + i / 1e6] for i in range(CURVE_POINTS)],
    }
    run["proving_due"] = {"days": 90, "volume": 75000, "least_days": 30}
    run["temperature"], run["pressure"] = _sensor(f"rtd{3 * n - 2}"), _sensor(f"loop{4 * n - 3}")
    run["sediment_and_water"] = _sensor(f"bus{n}", 5.0)
    run["equilibrium_pressure"] = _sensor(f"loop{4 * n - 1}")
    run["densimeter"] |= {"input": f"period{n}", "low": 300.0, "high": 1200.0, "reference_temperature": 20.0}
    run["densimeter"] |= {"temperature": _sensor(f"rtd{3 * n - 1}"), "pressure": _sensor(f"loop{4 * n}")}
    return run


def _padded(text: str) -> str:
    return text.ljust(TEXT_BYTES, "-")


def _longest(setting: Any, value: Any) -> Any:
    """A default takes no room, so each number leaves its own by a hair."""
    if setting.key.startswith(("divert.", "ticket.close_")):  # not every run has these
        return value
    if setting.kind == "text" and not setting.key.startswith(("name", "network.", "site.timezone")):
        return _padded(setting.key)
    if setting.kind == "number" and value and value == setting.default and "factor" not in setting.key:
        return value * (1 + 1e-9)
    return value


def _with_blocks(settings: config.Settings, zeros: int, fewer: int = 0) -> config.Settings:
    value = f"uptime:int32*{'0' * zeros}1"
    shares = [len(range(i, blocks.MAX_VALUES - fewer, blocks.MAX_BLOCKS)) for i in range(blocks.MAX_BLOCKS)]
    tables = [{"start": BLOCKS_AT + 100 * i, "values": [value] * many} for i, many in enumerate(shares)]
    return settings.changed([(0, "modbus.block", tables)])
