"""How units and times are written."""

from datetime import UTC, datetime

UNIT_NAMES = {
    "usc": {"volume": "bbl", "mass": "lb", "temperature": "°F", "pressure": "psig"},
    "metric": {"volume": "m³", "mass": "kg", "temperature": "°C", "pressure": "kPa"},
}


def iso(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")
