"""How units and times are written."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

UNIT_NAMES = {
    "usc": {"volume": "bbl", "mass": "lb", "temperature": "°F", "pressure": "psig"},
    "metric": {"volume": "m³", "mass": "kg", "temperature": "°C", "pressure": "kPa"},
}


def counted(run: Mapping[str, Any]) -> str:
    """The unit of IV, of K-factors and of flow limits, for anything that has `units` and `quantity`."""
    return UNIT_NAMES[run["units"]][run.get("quantity") or "volume"]


def iv(run: Mapping[str, Any]) -> str:
    """The short name of what its meter indicates."""
    return "IM" if run.get("quantity") == "mass" else "IV"


def iso(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")
