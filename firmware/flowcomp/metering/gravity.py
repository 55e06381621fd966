"""The unit in which a ticket rounds its density: the one in which that density was given."""

from flowcomp.mpms import units
from flowcomp.mpms.rounding import half_away

_SAME = 3e-5  # kg/m³: a little over what the iteration to a metric base leaves


def to_density(x: float, unit: str) -> float:
    return units.api_to_density(x) if unit == "api" else units.rd_to_density(x) if unit == "rd" else x


def rounded(rho: float, unit: str, places: int) -> float:
    """A density in kg/m³ as a figure in that unit."""
    x = units.density_to_api(rho) if unit == "api" else units.density_to_rd(rho) if unit == "rd" else rho
    return half_away(x, places)


def usual_places(unit: str, places: int) -> int:
    """For kg/m³ at `places`. A relative density needs three more to say as much."""
    return places + 3 if unit == "rd" else places


def more_places(figure: float, unit: str, places: int) -> int:
    """1 for a figure that was typed with one digit more than usual, and else 0."""
    usual = usual_places(unit, places)
    return int(half_away(figure, usual) != figure == half_away(figure, usual + 1))


def written_in(
    density: float, rho60: float, candidates: "tuple[str, ...]", places: int
) -> "tuple[str, int] | None":
    """The first unit in which a density is a round figure, at the usual places or one more; and those places.

    Densities travel as kg/m³, but one that was typed as 41.0 °API is still exactly that. A figure in kg/m³
    would be `density`, and a gravity `rho60`.
    """
    for more in (0, 1):
        for unit in candidates:
            digits, rho = usual_places(unit, places) + more, density if unit == "kg/m3" else rho60
            if abs(to_density(rounded(rho, unit, digits), unit) - rho) < _SAME:
                return unit, digits
    return None
