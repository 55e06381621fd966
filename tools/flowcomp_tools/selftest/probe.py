"""The part of the self-test that runs beside the firmware. It is sent as source, so it is MicroPython.

It never sees an expected value. Numbers travel as packed doubles, since a board's float text is inexact.
"""

import struct
from binascii import hexlify, unhexlify

from flowcomp.mpms import explain, liquids, ngl_tables, procedures, regression, steel, tables, units, weights
from flowcomp.mpms.errors import OutOfRange
from flowcomp.mpms.rounding import half_away, half_even

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Figures = dict[str, float]


def _regression(_: str, celsius: "list[float]", densities: "list[float]") -> "Figures":
    points = [(units.c_to_f(t), densities[i]) for i, t in enumerate(celsius)]
    alpha60, rho60 = regression.fit_alpha(points)
    return {
        "alpha60_six_digits": half_even(alpha60, 9),
        "rho60_six_digits": half_even(rho60, 3),
        "alpha60_rounded": half_even(alpha60, 7),
        "rho60_rounded": half_even(rho60, 1),
    }


def _rounding(_: str, value: float, unit: str) -> "Figures":
    return {"rounded": half_even(value, *tables.INCREMENTS[unit])}


def _correction(
    procedure: str,
    commodity: str,
    alpha60: "float | None",
    density: float,
    density_unit: str,
    t_base: float,
    p_unit: str,
    t_obs: float,
    p_obs: float,
    t_alt: float,
    p_alt: float,
    volume: "float | None",
) -> "Figures":
    liquid = liquids.named(commodity, alpha60)
    to_f: Callable[[float], float] = float if t_base == 60.0 else units.c_to_f
    base_f, psi = to_f(t_base), procedures.PSI[p_unit]
    rho = procedures.to_density(density, density_unit)
    if procedure.endswith("1"):
        solved_at, at = (base_f, 0.0), (to_f(t_alt), p_alt / psi)
        first = last = procedures.base_to_alternate(liquid, base_f, rho, *at)
    else:
        solved_at = at = to_f(t_obs), p_obs / psi
        first = last = procedures.observed_to_base(liquid, base_f, rho, *at)
    if procedure.endswith("3"):
        at = to_f(t_alt), p_alt / psi
        last = procedures.observed_to_alternate(liquid, first, *at)

    steps = {name: value for _, name, value, _ in explain.base_to_alternate(liquid, first.rho60, *at)}
    figures = {
        "rho_input": rho,
        "rho60": first.rho60,
        "api60": units.density_to_api(first.rho60),
        "rd60": units.density_to_rd(first.rho60),
        "rho_base": first.rho_base,
        "ctl_60": first.ctl_60,
        "rho_alt": last.rho,
        "api_alt": units.density_to_api(last.rho),
        "rd_alt": units.density_to_rd(last.rho),
        "rho_star": steps["rho*"],
        "alpha60": steps["alpha60"],
        "t_star": steps["t*"],
        "t_star_alt": steps["t*"],
    }
    for suffix, state in (("", first), ("_obs", first), ("_alt", last)):
        for name, value in (
            ("ctl%s", state.ctl),
            ("fp%s", state.fp / psi),
            ("cpl%s", state.cpl),
            ("ctpl%s", state.ctpl),
            ("ctpl%s_rounded", half_even(state.ctpl, 5)),
            ("fp_psi%s", state.fp),
            ("ctl_star%s", state.ctl * state.ctl_60),
            ("ctpl_star%s", state.ctpl * state.ctl_60),
        ):
            figures[name.replace("%s", suffix)] = value
    if volume is not None:
        figures["volume_base"] = first.base_volume(volume)
        figures["volume_alt"] = last.volume(figures["volume_base"])
    if procedure != "11.1.6.1":
        for _, name, value, _ in explain.observed_to_base(liquid, rho, *solved_at):
            if name.startswith("rho60("):
                figures["rho60_m" + name[6:-1]] = value
                figures["iterations"] = int(name[6:-1])
    return figures


def _ngl(procedure: str, x: float, t: float) -> "Figures":
    table = getattr(ngl_tables, procedure.lower())
    return {"rounded": table(x, t), "unrounded": table(x, t, False)}


def _table_1980(_: str, table: str, x: float, t: float) -> "Figures":
    """The cell's digits as a whole number, since a board's reading of a decimal is inexact."""
    cell = tables.lookup(table, x, t, "1980")
    return {"cell": int(cell.replace(".", "")) / 10 ** len(cell.split(".")[1])}


def _other(product: str, density: float, t_base: float, t: float, p: float, places: float) -> "Figures":
    to_f: Callable[[float], float] = float if t_base == 60.0 else units.c_to_f
    liquid = liquids.named(product, None, None, "2004", to_f(t_base))
    state = procedures.base_to_alternate(liquid, to_f(t_base), density, to_f(t), p)
    return {"ctl": half_even(state.ctl, int(places)), "density": half_even(state.rho, int(places))}


def _weight(_: str, clause: str, rd60: float, vcf59: float, quantity: float, unit: str) -> "Figures":
    if clause == "4.2":
        return {"density60": weights.density60(rd60)}
    if clause == "4.3":
        return {"density15": weights.density15(rd60, vcf59)}
    return {
        "factor": weights.factor(clause, rd60, vcf59),
        "quantity": weights.convert(clause, quantity, rd60, vcf59, unit=unit),
    }


def _cts(_: str, x: float, metal: str, degree: str) -> "Figures":
    base = 60.0 if degree == "F" else 15.0
    return {"factor": half_away(steel.cts(x, base, steel.expansion(metal, degree)[0]), 6)}


def _cps(_: str, x: float, metal: str, unit: str, outside: float, wall: float) -> "Figures":
    return {"factor": half_away(steel.cps(x, outside, wall, steel.modulus(metal, unit)), 6)}


def function_for(procedure: str) -> "Callable[..., Figures]":
    """Its parameters are the procedure and then, by name, the inputs of its examples."""
    functions: dict[str, Callable[..., Figures]] = {
        "11.1.5.2": _regression,
        "11.1.5.4": _rounding,
        "4.2 to 4.20": _weight,
        "CTS": _cts,
        "CPS": _cps,
        "A, B and D": _table_1980,
    }
    if procedure in liquids.OTHERS:
        return _other
    return functions.get(procedure, _ngl if procedure.startswith("T") else _correction)


def _unpacked(value: "Any") -> "Any":
    if isinstance(value, list):
        return [_unpacked(item) for item in value]
    return (
        struct.unpack(">d", unhexlify(value + b"0" * (16 - len(value))))[0]
        if isinstance(value, bytes)
        else value
    )


def replay(requests: "list[tuple[Any, ...]]") -> None:
    """Prints a line a request: = and the wanted figures, ! and a refusal's reason, or ? and a fault."""
    for request in requests:
        procedure, wanted = request[:2]
        try:
            figures = function_for(procedure)(procedure, *_unpacked(list(request[2:])))
            packed = b"".join([struct.pack(">d", float(figures[name])) for name in wanted.split()])
            print("=" + hexlify(packed).decode())
        except OutOfRange as error:
            print("!" + error.reason)
        except Exception as error:
            print("?" + repr(error))
