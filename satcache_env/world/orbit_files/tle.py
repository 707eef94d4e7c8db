"""Two-line element sets, with or without name lines."""

import dataclasses
import math
import re
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from satcache_env.support.messages import InputError, listed, warn
from satcache_env.world.elements import (
    MINUTES_PER_DAY,
    SGP4_DAY_ZERO,
    Elements,
    require_few_objects,
    require_sgp4,
)

_JULIAN_DAY_ZERO = 2433281.5
_CHECKSUM_COLUMN = 68
_CATALOGUE_COLUMNS = slice(2, 7)
_REMEDY = "Download the file again, and do not re-space its lines."

_NUMBER = r"[A-Z\d ][\d ]{3}\d"
_ANGLE = r"(?:[\d ]{3}\.\d{4}|[\d ]\d\.\d{5}|\d\.\d{6})"
_EXPONENTIAL = r"(?:[ +-][\d ]{5}[ +-]\d|\d{5}-\d\d)"
# SGP4's fast parser checks nothing, and would read a shifted column as another orbit.
_LAYOUTS = {
    "1": re.compile(
        rf"1 {_NUMBER}. .{{8}} \d\d[\d ]{{3}}\.\d{{8}} [ +0-]\.\d{{8}} "
        rf"{_EXPONENTIAL} {_EXPONENTIAL} [\d ] [\d ]{{4}}\d"
    ),
    "2": re.compile(
        rf"2 {_NUMBER} {_ANGLE} {_ANGLE} [\d ]{{7}} {_ANGLE} {_ANGLE} "
        r"[\d ]{2}\.\d{8}[\d ]{5}\d"
    ),
}
_THEORY_COLUMN = 62
# Some writers fill these columns with more decimals, or with an exponent of two digits.
_ANGLE_COLUMNS = {
    "inclination_deg": slice(8, 16),
    "node_deg": slice(17, 25),
    "perigee_deg": slice(34, 42),
    "mean_anomaly_deg": slice(43, 51),
}
_USUAL_POINT = 3
_SECOND_DERIVATIVE_COLUMNS, _DRAG_COLUMNS = slice(44, 52), slice(53, 61)
# An epoch or a mean motion, on a line whose start was lost or changed.
_HOLDS_ELEMENTS = re.compile(r"\d[.,]\d{8}")
_START_OF_A_LINE = re.compile(r"1 [A-Z\d]\d{0,3}")
_STARTS_ELEMENTS = re.compile(r"[12] +[A-Z]?\d{1,5}[A-Z]? +\S|[12] [A-Z\d]\d{4}[A-Z]?$")


class _Line(NamedTuple):
    number: int
    text: str

    @property
    def kind(self) -> str:
        return self.text[0] if _STARTS_ELEMENTS.match(self.text) else "name"


def parse_tle(text: str, path: Path) -> list[Elements]:
    require_few_objects(text.count("\n2 "), path)
    objects: list[Elements] = []
    wrong_checksums: list[int] = []
    bare_names: list[int] = []
    name, named = None, False
    lines = _lines(text)
    for line in lines:
        if line.kind == "name":
            _refuse_damaged_elements(line, bool(objects), path)
            bare_names += [name.number] if named and name else []
            name = line
            continue
        second = next(lines, None)
        objects.append(_elements(name, line, second, path))
        require_few_objects(len(objects), path)
        wrong_checksums += [each.number for each in (line, second) if each and not _adds_up(each)]
        name, named = None, name is not None
    if named and name is not None:
        raise InputError(
            f"{path}, line {name.number}: {name.text[:30]!r} has no elements after it, so the "
            "file was cut short. Download it again, or delete that line."
        )
    if bare_names:
        warn(f"{path}: the name on line {listed(bare_names)} has no elements, and is left out.")
    if wrong_checksums:
        warn(
            f"{path}: wrong TLE checksum on line {listed(wrong_checksums)}. "
            "The elements are used as given."
        )
    return objects


def _lines(text: str) -> Iterator[_Line]:
    for number, found in enumerate(re.finditer("^.*", text, re.MULTILINE), 1):
        line = found[0].strip()
        if line and not line.startswith(("#", "//")):
            yield _Line(number, line)


def _refuse_damaged_elements(line: _Line, after_objects: bool, path: Path) -> None:
    """Any line may be a name or a title, so a damaged object could pass for some."""
    where = f"{path}, line {line.number}"
    if _HOLDS_ELEMENTS.search(line.text):
        raise InputError(f"{where}: the fields are not in a TLE's columns. {_REMEDY}")
    if after_objects and _START_OF_A_LINE.fullmatch(line.text):
        raise InputError(f"{where}: this TLE line is cut short. {_REMEDY}")


def _elements(name: _Line | None, first: _Line, second: _Line | None, path: Path) -> Elements:
    where = f"{path}, line {first.number}"
    if first.kind != "1":
        raise InputError(f"{where}: a TLE's second line has no first line before it. {_REMEDY}")
    _require_layout(first, path)
    if second is None or second.kind != "2":
        raise InputError(f"{where}: this TLE is cut short after its first line. {_REMEDY}")
    _require_layout(second, path)
    numbers = [line.text[_CATALOGUE_COLUMNS].strip().lstrip("0") for line in (first, second)]
    if numbers[0] != numbers[1]:
        raise InputError(
            f"{path}, line {second.number}: this line is of object {numbers[1]}, but the line "
            f"before it is of object {numbers[0]}. {_REMEDY}"
        )
    require_sgp4(first.text[_THEORY_COLUMN], where)
    *usual_lines, odd_fields = _without_odd_fields(first.text, second.text)
    parsed = Satrec.twoline2rv(*usual_lines)
    epoch_days = parsed.jdsatepoch - _JULIAN_DAY_ZERO + parsed.jdsatepochF
    elements = Elements(
        name=name.text.removeprefix("0 ").strip() if name else str(parsed.satnum),
        catalogue_number=parsed.satnum,
        epoch=SGP4_DAY_ZERO + timedelta(days=epoch_days),
        revolutions_per_day=parsed.no_kozai * MINUTES_PER_DAY / math.tau,
        eccentricity=parsed.ecco,
        inclination_deg=math.degrees(parsed.inclo),
        node_deg=math.degrees(parsed.nodeo),
        perigee_deg=math.degrees(parsed.argpo),
        mean_anomaly_deg=math.degrees(parsed.mo),
        drag_per_earth_radius=parsed.bstar,
    )
    return dataclasses.replace(elements, **odd_fields).checked(where)


def _without_odd_fields(first: str, second: str) -> tuple[str, str, dict[str, Any]]:
    """The lines with zeros for the fields that SGP4's parser may misread, and their values."""
    values = {}
    for field, columns in _ANGLE_COLUMNS.items():
        if second[columns].index(".") != _USUAL_POINT:
            values[field] = float(second[columns])
            second = _overwritten(second, columns, "  0.0000")
    if (drag := first[_DRAG_COLUMNS])[0].isdigit():
        values["drag_per_earth_radius"] = float(f"0.{drag.replace('-', 'e-')}")
    for columns in (_SECOND_DERIVATIVE_COLUMNS, _DRAG_COLUMNS):
        if first[columns][0].isdigit():
            first = _overwritten(first, columns, " 00000+0")
    return first, second, values


def _overwritten(line: str, columns: slice, field: str) -> str:
    return line[: columns.start] + field + line[columns.stop :]


def _require_layout(line: _Line, path: Path) -> None:
    where = f"{path}, line {line.number}"
    if len(line.text) <= _CHECKSUM_COLUMN:
        raise InputError(
            f"{where}: this TLE line is cut short, at {len(line.text)} of 69 characters. {_REMEDY}"
        )
    if not (line.text.isascii() and _LAYOUTS[line.kind].match(line.text)):
        raise InputError(f"{where}: the fields are not in a TLE's columns. {_REMEDY}")


def _adds_up(line: _Line) -> bool:
    return bool(compute_checksum(line.text) == int(line.text[_CHECKSUM_COLUMN]))
