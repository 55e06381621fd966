"""The petroleum measurement tables of MPMS 11.1.8 and 11.2.4, one cell at a time."""

from flowcomp.mpms import liquids, ngl_tables, oil, procedures, units
from flowcomp.mpms.errors import check
from flowcomp.mpms.rounding import fixed, half_away, half_even

# A table's number: its letters, its base in °F, what it is entered with, and what it gives.
_FAMILIES = {
    "5": ("ABD", 60.0, "api", "api"),
    "6": ("ABCD", 60.0, "api", "ctl"),
    "23": ("ABDE", 60.0, "rd", "rd"),
    "24": ("ABCDE", 60.0, "rd", "ctl"),
    "53": ("ABDE", 59.0, "kg/m3", "kg/m3"),
    "54": ("ABCDE", 59.0, "kg/m3", "ctl"),
    "59": ("ABDE", 68.0, "kg/m3", "kg/m3"),
    "60": ("ABCDE", 68.0, "kg/m3", "ctl"),
}
_PRODUCTS = {"A": "crude", "B": "refined", "C": "special", "D": "lube", "E": "ngl"}

NAMES = tuple(number + letter for number in sorted(_FAMILIES, key=int) for letter in _FAMILIES[number][0]) + (
    "11.2.1",
    "11.2.1M",
)

# 11.1.5.4: the rounding increment of each unit, as the places and step of `rounding.half_even`.
INCREMENTS = {
    "api": (1, 1),
    "rd": (4, 1),
    "kg/m3": (1, 1),
    "F": (1, 1),
    "C": (2, 5),
    "psig": (0, 1),
    "kPa": (0, 5),
    "bar": (2, 5),
    "alpha/F": (7, 1),
    "alpha/C": (7, 2),
    "ctl": (5, 1),
    "fp/psi": (3, 1),
    "fp/kPa": (4, 1),
    "fp/bar": (2, 1),
}


class Table:
    """What a table is. `x_unit`, `t_unit` and `gives` are keys of INCREMENTS."""

    def __init__(self, name: str, edition: str = "2004") -> None:
        self.name = name = name.upper()
        self.edition = edition
        if name not in NAMES:
            raise ValueError("there is no table %s: use one of %s" % (name, ", ".join(NAMES)))
        if edition != "2004" and (edition != "1980" or name[-1] not in "ABD"):
            raise ValueError("there is no table %s of %s: 1980 has the A, B and D tables" % (name, edition))
        if name == "11.2.1":  # 11.1.8.25 allows any group; its printed sample is of refined products
            self.product, family = "refined", ("", 60.0, "api", "fp/psi")
        elif name == "11.2.1M":
            self.product, family = "crude", ("", 59.0, "kg/m3", "fp/kPa")
        else:
            self.product, family = _PRODUCTS[name[-1]], _FAMILIES[name[:-1]]
        _, self.base_f, self.x_unit, self.gives = family
        self.t_unit = "F" if self.base_f == 60.0 else "C"
        if self.product == "special":
            self.x_unit = "alpha/" + self.t_unit

    def rounded(self, x: float, unit: str) -> float:
        """To the unit's increment, by the rule of this table's standard."""
        return (half_away if self.product == "ngl" else half_even)(x, *INCREMENTS[unit])

    def cell(self, x: float, t: float) -> str:
        value = self._ngl(x, t) if self.product == "ngl" else self._oil(x, t)
        return fixed(value, 4 if (self.edition, self.gives) == ("1980", "ctl") else INCREMENTS[self.gives][0])

    def _ngl(self, x: float, t: float) -> float:
        value: float = getattr(ngl_tables, "t" + self.name[:-1])(x, t)
        return value

    def _oil(self, x: float, t: float) -> float:
        check("temperature", t, -1e9, 1e9)
        check("alpha" if self.product == "special" else "density", x, -1e9, 1e9)
        x, t = self.rounded(x, self.x_unit), self.rounded(t, self.t_unit)
        if self.t_unit == "C":
            check("temperature", t, -50.0, 150.0, "°C")
            t = units.c_to_f(t)
        if self.product == "special":
            liquid: liquids.Liquid = oil.special(units.alpha_c_to_f(x) if self.t_unit == "C" else x)
            rho = 800.0  # any: this CTL does not depend on density
        else:
            liquid = liquids.named(self.product, None, None, self.edition, self.base_f)
            rho = procedures.to_density(x, self.x_unit)
        if self.gives == self.x_unit:
            if self.edition == "1980":  # those tables are entered with a glass hydrometer's reading
                rho = liquids.hydrometer(rho, t, self.base_f)
            base = procedures.observed_to_base(liquid, self.base_f, rho, t, 0.0).rho_base
            return procedures.from_density(base, self.gives)
        state = procedures.base_to_alternate(liquid, self.base_f, rho, t, 0.0)
        if self.gives == "ctl":
            return state.ctl
        return state.fp / units.KPA_PER_PSI if self.gives == "fp/kPa" else state.fp


def lookup(name: str, x: float, t: float, edition: str = "2004") -> str:
    """One cell as printed. x and t are in the table's own units, and are rounded first.

    x is a density, or in the C tables a thermal expansion factor such as 0.00047.
    A cell that the table leaves blank raises OutOfRange.
    """
    return Table(name, edition).cell(x, t)
