"""The rules that every site's settings must keep. `app.check` adds those of the liquids and the parts."""

from flowcomp.settings import config
from flowcomp.settings.run import MODELS
from flowcomp.settings.setting import CURVE_POINTS, TEXT_BYTES, Setting, SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.runtime.steps import Steps
    from flowcomp.settings.config import Scope


def checking(settings: config.Settings) -> "Steps[None]":
    """Raises SettingError for the first thing that is wrong."""
    if not 1 <= len(settings.runs) <= config.MAX_RUNS:
        raise SettingError("a site has 1 to %d [[run]] tables" % config.MAX_RUNS)
    for scope, setting, value in settings.each():
        if not setting.offset:
            yield
        if value is not setting.default and (mend := wrong_value(setting, value)):
            raise SettingError("%s: %s" % (config.label(scope, setting.key), mend))
    for scope, values in enumerate(settings.scopes):
        yield
        try:
            for key in values:
                if key.endswith(".fallback") and key != "densimeter.fallback":
                    _channel(values, key[: -len("fallback")])
            yield
            if scope:
                _run(settings, values)
            else:
                _site(settings)
        except SettingError as error:
            raise SettingError(config.label(scope, str(error)))
    if len(settings.public) > config.size_limit(len(settings.runs)):
        raise SettingError("the settings take over %d bytes" % config.size_limit(len(settings.runs)))


def wrong_value(setting: Setting, value: "Any") -> str:
    """The mend, or nothing if the value suits the setting."""
    kind, limits = setting.kind, setting.limits
    if kind == "number" and not _number(value, limits):
        return "give a number from %.10g to %.10g" % limits
    if kind == "integer" and not (type(value) is int and limits[0] <= value <= limits[1]):
        return "give a whole number from %d to %d" % limits
    if kind == "flag" and not isinstance(value, bool):
        return "give true or false"
    if kind == "choice" and value not in limits:
        return "give one of " + ", ".join('"%s"' % option for option in limits)
    if kind == "text" and not (_text(value) and len(value.encode()) <= TEXT_BYTES):
        return "give text in quotes, at most %d bytes of UTF-8, without control characters" % TEXT_BYTES
    if kind == "input" and not (_text(value) and len(value) <= 8 and input_kind(value) in limits):
        return "give an input such as " + " or ".join('"%s1"' % option for option in limits)
    if kind == "range" and not (_pair(value, limits, limits) and value[0] != value[1]):
        return "give two different numbers: [at 4 mA, at 20 mA]"
    if kind == "curve" and not _curve(value, limits):
        return "give 2 to %d points [flow rate, factor], rates rising, factors from %.10g to %.10g" % (
            (CURVE_POINTS,) + limits
        )
    return ""


def input_kind(name: str) -> str:
    return name.rstrip("b").rstrip("0123456789")


def _number(value: "Any", limits: tuple[float, float]) -> bool:
    return isinstance(value, float) and limits[0] <= value <= limits[1]


def _text(value: "Any") -> bool:
    """No control characters, nor the surrogates that stand for a command line's undecodable bytes."""
    return isinstance(value, str) and all(
        c >= " " and not (0x7F <= ord(c) < 0xA0 or 0xD800 <= ord(c) < 0xE000) for c in value
    )


def _pair(value: "Any", first: tuple[float, float], second: tuple[float, float]) -> bool:
    return (
        isinstance(value, list) and len(value) == 2 and _number(value[0], first) and _number(value[1], second)
    )


def _curve(points: "Any", limits: tuple[float, float]) -> bool:
    return (
        isinstance(points, list)
        and 2 <= len(points) <= CURVE_POINTS
        and all(_pair(point, (0, 1e9), limits) for point in points)
        and all(points[i][0] < points[i + 1][0] for i in range(len(points) - 1))
    )


def _need(ok: object, key: str, mend: str) -> None:
    if not ok:
        raise SettingError("%s: %s" % (key, mend))


def _limits(values: "Scope", prefix: str) -> None:
    low, high = values[prefix + "low"], values[prefix + "high"]
    _need(low is None or high is None or low < high, prefix + "low", "must be less than high")


def _source(values: "Scope", prefix: str) -> None:
    loop = (values[prefix + "input"] or "").startswith("loop")
    _need(values[prefix + "range"] or not loop, prefix + "range", "missing; give [at 4 mA, at 20 mA]")
    _need(loop or not values[prefix + "range"], prefix + "range", 'needs a loop, as input = "loop1"')
    _limits(values, prefix)


def _channel(values: "Scope", prefix: str) -> None:
    _source(values, prefix)
    _need(
        not values[prefix + "input"] or values[prefix + "fixed"] is None,
        prefix + "fixed",
        "or input, not both",
    )
    has_default = values[prefix + "default"] is not None
    _need(
        has_default or values[prefix + "fallback"] != "default", prefix + "default", "the fallback needs it"
    )


def _site(settings: config.Settings) -> None:
    site = settings.site
    _need(site["board.mains_hz"] in (50, 60), "board.mains_hz", "give 50 or 60")
    for key in ("network.address", "network.netmask", "network.gateway"):
        if site[key] is not None and (key, site[key]) != ("network.address", "dhcp"):
            parts = site[key].split(".")
            dotted = len(parts) == 4 and all(part.isdigit() and int(part) < 256 for part in parts)
            _need(dotted, key, "give four numbers with dots between")


def _run(settings: config.Settings, run: "Scope") -> None:
    for key in ("name", "product", "meter.input"):
        _need(run[key], key, "missing; every run needs it")
    others = [other for other in settings.runs if other is not run]
    _need(all(other["name"] != run["name"] for other in others), "name", "another run has this name")
    _meter(run, others)
    for prefix in ("temperature.", "pressure."):
        given = run[prefix + "input"] or run[prefix + "fixed"] is not None
        _need(given, prefix + "input", "missing; give an input, or a value as `fixed`")
    _need(run["product"] != "special" or run["alpha60"], "alpha60", 'missing; product "special" needs it')
    _density(run)


def _meter(run: "Scope", others: "list[Scope]") -> None:
    way = run.get("meter.direction")  # a run of the other direction may have the same meter
    others = [o for o in others if o["meter.input"] != run["meter.input"] or o.get("meter.direction") == way]
    for key in ("meter.input", "meter.second_input"):
        taken = [other[k] for other in others for k in ("meter.input", "meter.second_input")]
        _need(run[key] is None or run[key] not in taken, key, "another run counts this input")
    _need(run["meter.input"] != run["meter.second_input"], "meter.second_input", "give another input")
    _need(
        run["meter.k_factor"] or run["meter.k_factor_curve"], "meter.k_factor", "missing; give it or a curve"
    )
    for key, unset in (("meter.k_factor", None), ("meter.meter_factor", 1.0)):
        _need(run[key] == unset or not run[key + "_curve"], key, "give it or its curve, not both")
    _limits(run, "meter.")


def _density(run: "Scope") -> None:
    lab, base, name = run["observed_density"], run["base_density"], run["densimeter.input"]
    _need(lab is None or base is None, "observed_density", "give it or base_density, not both")
    _need(lab is None or run["observed_temperature"] is not None, "observed_temperature", "missing")
    fixed = lab is not None or base is not None or run["product"] == "water"
    _need(fixed or name, "base_density", "missing; give it, a lab's observed_density or a [run.densimeter]")
    _need(fixed or run["densimeter.fallback"] != "default", "base_density", "the fallback needs it")
    _source(run, "densimeter.")
    model = run["densimeter.model"]
    _need(name or not model, "densimeter.input", 'missing; give an input such as "period1"')
    if name and name.startswith("period"):
        _need(model, "densimeter.model", 'missing; give "solartron", "sarasota" or "ugc"')
        for key in MODELS[model]:
            mend = "missing; copy it from the %s certificate, or give 0.0 if that has none" % model
            _need(run["densimeter." + key] is not None, "densimeter." + key, mend)
        for other in MODELS.values():
            for key in other:
                stray = key not in MODELS[model] and run["densimeter." + key] is not None
                _need(not stray, "densimeter." + key, "not a constant of the %s equation" % model)
        _need(model != "sarasota" or run["densimeter.t0"] > 0, "densimeter.t0", "must be above 0")
