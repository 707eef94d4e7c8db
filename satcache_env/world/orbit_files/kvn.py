"""CCSDS's keyword = value notation (KVN)."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from satcache_env.support.messages import InputError

_FIRST_KEY = "CCSDS_OMM_VERS"
_OTHER_MESSAGE = re.compile(r"CCSDS_(?!OMM)(\w+)_VERS")
_IGNORED = re.compile(r"$|COMMENT\b|#|//|(META|DATA|COVARIANCE)_(START|STOP)$", re.IGNORECASE)
_PAIR = re.compile(r"(\w+)\s*=(.*)")


def kvn_messages(
    text: str, path: Path, units: Mapping[str, str]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each OMM and its first line. A key in `units` may be followed by that unit in brackets."""
    message: dict[str, str] = {}
    first_line, first_key = 0, None
    for line, key, value in _pairs(text, path):
        where = f"{path}, line {line}"
        if other := _OTHER_MESSAGE.fullmatch(key):
            raise InputError(f"{where}: this is a CCSDS {other[1]}. Give an OMM or a TLE instead.")
        # Where the version lines were dropped, objects start with whichever key came first.
        first_key = first_key or key
        if message and key in (_FIRST_KEY, first_key):
            yield first_line, message
            message, first_key = {}, key
        if key in message:
            raise InputError(
                f"{where}: {key} is given twice for one object. "
                f"Keep one, or start each object with a {_FIRST_KEY} line."
            )
        first_line = first_line if message else line
        message[key] = _without_unit(value, units[key], where) if key in units else value
    if message:
        yield first_line, message


def _pairs(text: str, path: Path) -> Iterator[tuple[int, str, str]]:
    for number, found in enumerate(re.finditer("^.*", text, re.MULTILINE), 1):
        line = found[0].strip()
        if _IGNORED.match(line):
            continue
        if not (pair := _PAIR.fullmatch(line)):
            raise InputError(
                f"{path}, line {number}: {line[:40]!r} is not KEY = value. "
                "Correct it, or download the file again if it was cut short."
            )
        yield number, pair[1].upper(), pair[2].strip()


def _without_unit(value: str, unit: str, where: str) -> str:
    number, bracket, given = value.partition("[")
    if bracket and given.replace(" ", "").lower() != f"{unit.lower()}]":
        raise InputError(f"{where}: the unit is [{given[:20]}, not [{unit}]. Convert the value.")
    return number
