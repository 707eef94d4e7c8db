"""Spreadsheets' serial dates, which count days from the end of 1899: 45395.5 is a noon in 2024."""

import numpy as np
from numpy.typing import NDArray

_DAY_S = 86_400
_UNIX_EPOCH_DAY = 25_569
_LIKELY_DAYS = (32_874, 54_789)  # 1990 to 2050
_ROUNDING_S = 0.05  # of a date written to six decimals


def are_serial_dates(times: NDArray[np.float64], heading: str) -> bool | None:
    """For numbers with no unit. None if they could as well be seconds."""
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
