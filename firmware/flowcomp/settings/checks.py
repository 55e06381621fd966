"""The rules that every site's settings must keep. `app.check` adds those of the liquids and the parts."""

from flowcomp.settings import config
from flowcomp.settings.channel import FALLBACKS
from flowcomp.settings.compact import LISTS
from flowcomp.settings.run import CONSTANTS, MODELS
from flowcomp.settings.setting import CURVE_POINTS, TEXT_BYTES, Setting, SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from flowcomp.runtime.steps import Steps
    from flowcomp.settings.config import Scope

# Keys are never put together during a check, since making a str searches MicroPython's table of names.
_CONSTANTS = tuple((name, "densimeter." + name) for name in CONSTANTS)


def checking(settings: config.Settings) -> "Steps[None]":
    """Raises SettingError for the first thing that is wrong."""
    if not 1 <= len(settings.runs) <= config.MAX_RUNS:
        raise SettingError("a site has 1 to %d [[run]] tables" % config.MAX_RUNS)
    for scope, values in enumerate(settings.scopes):
        if not settings.sound[scope]:
            yield
            for setting in settings.declared(scope):
                value = values[setting.key]
                if value is not setting.default and (mend := wrong_value(setting, value)):
                    raise SettingError("%s: %s" % (config.label(scope, setting.key), mend))
                if value and setting.kind == "input" and value.startswith("bus"):
                    mend = "no [[transmitter]] gives " + value
                    _need(settings.site.get("transmitter"), config.label(scope, setting.key), mend)
    for scope, values in enumerate(settings.scopes):
        yield
        try:
            if not settings.sound[scope]:
                _channels(values, settings.declared(scope))
            if scope:
                _run(settings, values)
            else:
                _site(settings)
        except SettingError as error:
            raise SettingError(config.label(scope, str(error)))
        settings.sound[scope] = True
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
    if kind in ("input", "output") and not (_text(value) and len(value) <= 8 and input_kind(value) in limits):
        return "give an %s such as " % kind + " or ".join('"%s1"' % option for option in limits)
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
    try:
        data = value.encode() if isinstance(value, str) else b"\0"
    except UnicodeError:
        return False
    # As bytes, since MicroPython keeps for good each character that a loop takes from a str.
    pairs = [first << 8 | second for first, second in zip(b" " + data, data)]
    return not any(
        pair & 0xFF < 0x20 or pair & 0xFF == 0x7F or 0xC280 <= pair < 0xC2A0 or 0xEDA0 <= pair < 0xEDC0
        for pair in pairs
    )


def _pair(value: "Any", first: tuple[float, float], second: tuple[float, float]) -> bool:
    return (
        isinstance(value, list) and len(value) == 2 and _number(value[0], first) and _number(value[1], second)
    )


def _curve(points: "Any", limits: tuple[float, float]) -> bool:
    return (
        isinstance(points, LISTS)
        and 2 <= len(points) <= CURVE_POINTS
        and all(_pair(point, (0, 1e9), limits) for point in points)
        and all(points[i][0] < points[i + 1][0] for i in range(len(points) - 1))
    )


def _need(ok: object, key: str, mend: str) -> None:
    if not ok:
        raise SettingError("%s: %s" % (key, mend))


def _limits(values: "Scope", low: str, high: str) -> None:
    _need(
        values[low] is None or values[high] is None or values[low] < values[high],
        low,
        "must be less than high",
    )


def _source(values: "Scope", name: str, span: str, low: str, high: str) -> None:
    loop = (values[name] or "").startswith("loop")
    _need(values[span] or not loop, span, "missing; give [at 4 mA, at 20 mA]")
    _need(loop or not values[span], span, 'needs a loop, as input = "loop1"')
    _limits(values, low, high)


def _channels(values: "Scope", declared: "Sequence[Setting]") -> None:
    """Each table that `channel.channel` has made."""
    for at, setting in enumerate(declared):
        if setting.limits == FALLBACKS and setting.key != "densimeter.fallback":
            name, span, low, high, fallback, default, _, fixed = [s.key for s in declared[at - 4 : at + 4]]
            _source(values, name, span, low, high)
            _need(not values[name] or values[fixed] is None, fixed, "or input, not both")
            _need(
                values[default] is not None or values[fallback] != "default", default, "the fallback needs it"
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
    for key, fixed in (("temperature.input", "temperature.fixed"), ("pressure.input", "pressure.fixed")):
        _need(run[key] or run[fixed] is not None, key, "missing; give an input, or a value as `fixed`")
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
    both = "give it or its curve, not both"
    _need(run["meter.k_factor"] is None or not run["meter.k_factor_curve"], "meter.k_factor", both)
    _need(run["meter.meter_factor"] == 1.0 or not run["meter.meter_factor_curve"], "meter.meter_factor", both)
    _limits(run, "meter.low", "meter.high")


def _density(run: "Scope") -> None:
    lab, base, name = run["observed_density"], run["base_density"], run["densimeter.input"]
    _need(lab is None or base is None, "observed_density", "give it or base_density, not both")
    _need(lab is None or run["observed_temperature"] is not None, "observed_temperature", "missing")
    fixed = lab is not None or base is not None or run["product"] == "water"
    _need(fixed or name, "base_density", "missing; give it, a lab's observed_density or a [run.densimeter]")
    _need(fixed or run["densimeter.fallback"] != "default", "base_density", "the fallback needs it")
    _source(run, "densimeter.input", "densimeter.range", "densimeter.low", "densimeter.high")
    model = run["densimeter.model"]
    _need(name or not model, "densimeter.input", 'missing; give an input such as "period1"')
    if name and name.startswith("period"):
        _need(model, "densimeter.model", 'missing; give "solartron", "sarasota" or "ugc"')
        for constant, key in _CONSTANTS:
            if run[key] is None and constant in MODELS[model]:
                _need(
                    False,
                    key,
                    "missing; copy it from the %s certificate, or give 0.0 if that has none" % model,
                )
        for constant, key in _CONSTANTS:
            if run[key] is not None and constant not in MODELS[model]:
                _need(False, key, "not a constant of the %s equation" % model)
        _need(model != "sarasota" or run["densimeter.t0"] > 0, "densimeter.t0", "must be above 0")
