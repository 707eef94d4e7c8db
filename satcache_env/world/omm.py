"""Orbit mean-elements messages (CCSDS 502.0), as CSV, JSON or XML."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from satcache_env.support.messages import InputError
from satcache_env.support.text import parse_json
from satcache_env.world.cells import plain
from satcache_env.world.elements import MAX_OBJECTS, Elements, require_few_objects
from satcache_env.world.tables import Column, read_table
from satcache_env.world.times import from_unix_s, parse_time

_NUMBERS = {
    "MEAN_MOTION": "revolutions_per_day",
    "ECCENTRICITY": "eccentricity",
    "INCLINATION": "inclination_deg",
    "RA_OF_ASC_NODE": "node_deg",
    "ARG_OF_PERICENTER": "perigee_deg",
    "MEAN_ANOMALY": "mean_anomaly_deg",
    "BSTAR": "drag_per_earth_radius",
}
# An OMM may hold other kinds of elements, which SGP4 would take for its own.
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
    "TIME_SYSTEM": ("UTC",),
    "REF_FRAME": ("TEME",),
}
_EARLIEST_UNIX_S = 1e8  # a smaller number is a Julian date, or a TLE's year and day


def parse_omm_json(text: str, path: Path) -> list[Elements]:
    require_few_objects(text.count('"NORAD_CAT_ID"'), path)  # before parsing takes the memory
    content = parse_json(text, path)
    messages = content if isinstance(content, list) else [content]
    if not all(isinstance(message, dict) for message in messages):
        raise InputError(f"{path} is not a list of OMM objects. Download it again as OMM JSON.")
    return _from_messages(messages, path)


def parse_omm_xml(text: str, path: Path) -> list[Elements]:
    require_few_objects(text.count("</NORAD_CAT_ID>"), path)
    # The text is already decoded, and blank lines may precede the declaration.
    body = re.sub(r"<\?xml.*?\?>", "", text, count=1)
    try:
        root = ElementTree.fromstring(body)
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not whole XML ({error}). Download it again.") from None
    messages = [
        {element.tag.rpartition("}")[-1]: element.text for element in segment.iter()}
        for segment in root.iterfind(".//{*}segment")
    ]
    return _from_messages(messages, path)


def read_omm_table(path: Path) -> list[Elements]:
    columns = [Column(key) for key in ("NORAD_CAT_ID", "EPOCH", *_NUMBERS)]
    columns += [Column(key, required=False) for key in ("OBJECT_NAME", *_CONVENTIONS)]
    table = read_table(path, "an orbit file", columns, MAX_OBJECTS, "objects", note_unused=False)
    for key in filter(table.has, _CONVENTIONS):
        for row, given in enumerate(table.texts(key, blank_allowed=True)):
            _require_convention(key, given, table.where(row))
    epochs_s = table.times_s("EPOCH")
    if not table.holds_dates("EPOCH"):
        remedy = "is not a date. Write it as 2024-04-13T12:00:00"
        table.refuse(epochs_s < _EARLIEST_UNIX_S, "EPOCH", remedy)
    fields = {key: table.numbers(key, may_group=False) for key in _NUMBERS}
    catalogue_numbers = table.whole_numbers("NORAD_CAT_ID")
    names = table.texts("OBJECT_NAME", blank_allowed=True)
    return [
        Elements(
            name=names[row] or str(catalogue_numbers[row]),
            catalogue_number=int(catalogue_numbers[row]),
            epoch=from_unix_s(epoch_s),
            **{field: float(fields[key][row]) for key, field in _NUMBERS.items()},
        ).checked(table.where(row))
        for row, epoch_s in enumerate(epochs_s)
    ]


def _require_convention(key: str, given: str, where: str) -> None:
    if given.strip().upper() not in ("", *_CONVENTIONS[key]):
        raise InputError(
            f"{where}: {key} is {given!r}, not {_CONVENTIONS[key][0]}. Download elements for SGP4."
        )


def _from_messages(messages: list[dict[str, Any]], path: Path) -> list[Elements]:
    require_few_objects(len(messages), path)
    return [_elements(message, f"{path}, object {n}") for n, message in enumerate(messages, 1)]


def _elements(message: Mapping[str, Any], where: str) -> Elements:
    fields = {key.upper(): value for key, value in message.items()}
    for key in _CONVENTIONS:
        _require_convention(key, str(fields.get(key) or ""), where)

    def read(key: str, convert: Callable[[str], Any]) -> Any:
        try:
            return convert(str(fields[key]).strip())
        except KeyError:
            raise InputError(f"{where}: {key} is missing. Give a whole OMM for SGP4.") from None
        except (ValueError, OverflowError):
            raise InputError(f"{where}: cannot read {key} {fields[key]!r}. Correct it.") from None

    catalogue_number = read("NORAD_CAT_ID", lambda text: int(plain(text)))
    return Elements(
        name=str(fields.get("OBJECT_NAME") or catalogue_number).strip(),
        catalogue_number=catalogue_number,
        epoch=read("EPOCH", parse_time),
        **{field: read(key, float) for key, field in _NUMBERS.items()},
    ).checked(where)
