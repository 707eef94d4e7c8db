"""Times as users write them. One with no zone is UTC."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def as_utc(time: datetime) -> datetime:
    return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)


def parse_time(text: str) -> datetime:
    """An ISO 8601 time. Raises ValueError otherwise."""
    return as_utc(datetime.fromisoformat(text.strip().upper().removesuffix("UTC").strip()))


def iso_times_s(texts: Iterable[str]) -> list[float]:
    """Many ISO 8601 times, quickly, as seconds from 1970. Raises ValueError otherwise."""
    zoneless_epoch = UNIX_EPOCH.replace(tzinfo=None)
    return [
        (time - (UNIX_EPOCH if time.tzinfo else zoneless_epoch)).total_seconds()
        for time in map(datetime.fromisoformat, texts)
    ]


def from_unix_s(seconds: float) -> datetime:
    return UNIX_EPOCH + timedelta(seconds=float(seconds))


def iso(time: datetime) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ")
