"""Times written as bare numbers: seconds, Unix time, or a spreadsheet's count of days."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from satcache_env.support.messages import notify
from satcache_env.tables.cells import COMPACT_DATE
from satcache_env.tables.units import SECONDS_PER_UNIT, SERIAL_DAYS, unix_unit

LATEST_S = 1e11

_DAY_S = 86_400
_UNIX_EPOCH_DAY = 25_569
_LIKELY_DAYS = (32_874, 54_789)  # 1990 to 2050
_ROUNDING_S = 0.05  # of a date written to six decimals


def unitless_times_s(
    times: NDArray[np.float64], texts: Iterable[str], name: str, heading: str, path: Path
) -> NDArray[np.float64]:
    """The unit shows in the numbers' size. Raises ValueError with the remedy if it does not."""
    if all(map(COMPACT_DATE.fullmatch, texts)):
        remedy = f"Write dates as 2024-04-13, or head the column {name}_s"
        raise ValueError(f"could be a date or a number of seconds. {remedy}")
    if (serial := _are_serial_dates(times, heading)) is None:
        remedy = f"Head the column {name}_{SERIAL_DAYS} or {name}_s"
        raise ValueError(f"could be a spreadsheet's date or seconds. {remedy}")
    if serial:
        notify(f"{path}: {name} is read as a spreadsheet's dates, which count days.")
        return serial_dates_s(times)
    unit = unix_unit((times.min(), times.max()))
    if unit not in (None, "s"):
        notify(f"{path}: {name} has no unit, and is read as Unix time in {unit}.")
    elif unit is None and times.max() < LATEST_S:
        notify(f"{path}: {name} has no unit, and is read as seconds.")
    times *= SECONDS_PER_UNIT[unit or "s"]
    return times


def _are_serial_dates(times: NDArray[np.float64], heading: str) -> bool | None:
    """None if they could as well be seconds."""
    if not _LIKELY_DAYS[0] <= times.min() <= times.max() <= _LIKELY_DAYS[1]:
        return False
    if "date" in heading.lower():
        return True
    # Seconds are logged to a few decimals. Days need many, and then fall on whole seconds.
    if (times.round(3) == times).all():
        return False
    return True if _fall_on_seconds(times * _DAY_S) else None


def serial_dates_s(days: NDArray[np.float64]) -> NDArray[np.float64]:
    """As seconds from 1970, without the error that writing them as days brought."""
    times_s = (days - _UNIX_EPOCH_DAY) * _DAY_S
    return times_s.round(0 if _fall_on_seconds(times_s) else 3)


def _fall_on_seconds(times_s: NDArray[np.float64]) -> bool:
    return bool((abs(times_s - times_s.round()) <= _ROUNDING_S).all())
