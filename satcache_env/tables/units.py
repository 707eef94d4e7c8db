"""Units that a table's heading may name, and what each is worth in ours."""

import math
from collections.abc import Sequence

CLOCK_NAMES = ("utc", "unix", "utcg", "gmt", "iso", "epoch")  # these leave the unit open

SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "seconds", *CLOCK_NAMES), 1.0),
    **dict.fromkeys(("ms", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "microseconds"), 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
# A spreadsheet's serial dates count days, and pass for a time only where a clock is meant.
SERIAL_DAYS = "excel"
CLOCK_UNITS = SECONDS_PER_UNIT | {SERIAL_DAYS: 86_400.0}

_UNIX_YEARS_S = (3e8, 4e9)  # 1979 to 2096
_DEGREES = ("deg", "degs", "degree", "degrees", "dd", "decimal", "decimaldegrees", "wgs84")

# The short forms are bytes here. A heading that writes "Mb" for bits gets an eighth of this.
MBIT_PER_UNIT = {
    **dict.fromkeys(("bit", "bits"), 1e-6),
    **dict.fromkeys(("kbit", "kbits"), 1e-3),
    **dict.fromkeys(("mbit", "mbits", "megabits"), 1.0),
    **dict.fromkeys(("gbit", "gbits"), 1e3),
    **dict.fromkeys(("b", "byte", "bytes"), 8e-6),
    "kb": 8e-3,
    **dict.fromkeys(("mb", "megabytes"), 8.0),
    "gb": 8e3,
    "kib": 8e-6 * 2**10,
    "mib": 8e-6 * 2**20,
    "gib": 8e-6 * 2**30,
}


def unix_unit(times: Sequence[float]) -> str | None:
    """The unit in which these would all be Unix times of our era."""
    (earliest_s, latest_s), first, last = _UNIX_YEARS_S, min(times), max(times)
    factors = ((unit, SECONDS_PER_UNIT[unit]) for unit in ("s", "ms", "us", "ns"))
    return next(
        (unit for unit, f in factors if earliest_s <= first * f and last * f <= latest_s), None
    )


def degrees_per_unit(positive: str, negative: str) -> dict[str, float]:
    """For angles that count towards "north" or "east", unless the heading says the opposite."""
    factors = dict.fromkeys(_DEGREES, 1.0)
    factors |= dict.fromkeys(("rad", "radian", "radians"), math.degrees(1))
    factors[positive[0] + negative[0]] = 1.0
    for sign, way in ((1.0, positive), (-1.0, negative)):
        factors |= dict.fromkeys((way[0], way, f"deg{way[0]}", f"degrees{way}"), sign)
    return factors
