"""Orbit mean-elements messages (CCSDS 502.0), as CSV, JSON, KVN or XML."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from satcache_env.support.messages import InputError
from satcache_env.support.text import parse_json
from satcache_env.support.times import from_unix_s, parse_time
from satcache_env.tables.cells import plain
from satcache_env.tables.reader import Column, read_table
from satcache_env.world.elements import MAX_OBJECTS, Elements, require_few_objects, require_sgp4
from satcache_env.world.orbit_files.kvn import kvn_messages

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
    "CENTER_NAME": ("EARTH",),
}
_OPTIONAL = ("OBJECT_NAME", "EPHEMERIS_TYPE", *_CONVENTIONS)
_KEYS = {"NORAD_CAT_ID", "EPOCH", *_NUMBERS, *_OPTIONAL}
_MEAN_ELEMENTS = _NUMBERS.keys() - {"BSTAR"}
_UNITS = dict.fromkeys(_NUMBERS, "deg") | {
    "MEAN_MOTION": "rev/day",
    "ECCENTRICITY": "n/a",
    "BSTAR": "1/ER",
}
_DEEPEST_JSON = 20
_EARLIEST_UNIX_S = 1e8  # a smaller number is a Julian date, or a TLE's year and day


def parse_omm_json(text: str, path: Path) -> list[Elements]:
    require_few_objects(text.count('"NORAD_CAT_ID"'), path)  # before parsing takes the memory
    return _from_messages(_nested_messages(parse_json(text, path), _DEEPEST_JSON), path)


def parse_omm_kvn(text: str, path: Path) -> list[Elements]:
    require_few_objects(text.count("NORAD_CAT_ID"), path)
    return [
        _elements(message, f"{path}, the object from line {line}")
        for line, message in kvn_messages(text, path, _UNITS)
    ]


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
    columns += [Column(key, required=False) for key in _OPTIONAL]
    table = read_table(path, "an orbit file", columns, MAX_OBJECTS, "objects", note_unused=False)
    for key in filter(table.has, _CONVENTIONS):
        for row, given in enumerate(table.texts(key, blank_allowed=True)):
            _require_convention(key, given, table.where(row))
    for row, given in enumerate(table.texts("EPHEMERIS_TYPE", blank_allowed=True)):
        require_sgp4(given, table.where(row))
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


def _nested_messages(node: Any, depth: int) -> list[dict[str, Any]]:
    """Each set of mean elements, with the keys that lie beside it or in the objects around it."""
    if not depth or not isinstance(node, list | dict):
        return []
    if isinstance(node, list):
        found = [_nested_messages(item, depth - 1) for item in node]
        if not any(found):
            return []
        # An item with no elements, among others that have them, is kept so as to be refused.
        pairs = zip(node, found, strict=True)
        return [each for item, inner in pairs for each in inner or [_known_keys(item, depth)]]
    if any(key.upper() in _MEAN_ELEMENTS for key in node):
        return [_known_keys(node, depth)]
    within = {key: _nested_messages(value, depth - 1) for key, value in node.items()}
    around = _known_keys({key: node[key] for key in node if not within[key]}, depth)
    return [around | message for messages in within.values() for message in messages]


def _known_keys(node: Any, depth: int) -> dict[str, Any]:
    """Those of an object, and of the objects within it where it does not have them itself."""
    if not depth or not isinstance(node, dict):
        return {}
    inner = {k: v for value in node.values() for k, v in _known_keys(value, depth - 1).items()}
    return inner | {key.upper(): value for key, value in node.items() if key.upper() in _KEYS}


def _from_messages(messages: list[dict[str, Any]], path: Path) -> list[Elements]:
    require_few_objects(len(messages), path)
    return [_elements(message, f"{path}, object {n}") for n, message in enumerate(messages, 1)]


def _elements(message: Mapping[str, Any], where: str) -> Elements:
    fields = {key.upper(): value for key, value in message.items()}
    for key in _CONVENTIONS:
        _require_convention(key, str(fields.get(key) or ""), where)
    require_sgp4(str(fields.get("EPHEMERIS_TYPE") or ""), where)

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
