"""Reading an orbit file of any supported kind, told apart by its content."""

import re
from pathlib import Path

from satcache_env.support.messages import InputError
from satcache_env.support.text import read_text
from satcache_env.world.elements import Elements
from satcache_env.world.orbit_files.omm import (
    parse_omm_json,
    parse_omm_kvn,
    parse_omm_xml,
    read_omm_table,
)
from satcache_env.world.orbit_files.tle import parse_tle

_HEAD_CHARACTERS = 4000
_SAME_PLACE_DEG = 1.0
_FIRST_CONTENT = re.compile(r"^[ \t]*(?!#|//)\S", re.MULTILINE)
_KVN_LINE = re.compile(r"(?im)^[ \t]*(CCSDS_\w+_VERS|MEAN_MOTION)[ \t]*=")


def read_orbit_file(path: Path) -> list[Elements]:
    text = read_text(path, "an orbit file")
    start = _FIRST_CONTENT.search(text)
    head = text[start.start() : start.start() + _HEAD_CHARACTERS].lstrip() if start else ""
    head = re.sub(r"(?m)^[ \t]*(#|//).*$", "", head)
    if re.search(r"<!doctype html|<html|<body>\s*<h", head, re.IGNORECASE):
        raise InputError(
            f"{path}, line 1: this is a web page, not orbital elements. "
            "The download failed; fetch the TLE or OMM again."
        )
    if head.startswith("<"):
        objects = parse_omm_xml(text, path)
    elif re.match(r"\{|\[\s*[{\[\]]", head):
        objects = parse_omm_json(text, path)
    elif _KVN_LINE.search(head):
        objects = parse_omm_kvn(text, path)
    elif re.search(r"mean[ _]motion(?![ _]*=|_d)", head, re.IGNORECASE):
        objects = read_omm_table(path)
    else:
        objects = parse_tle(text, path)
    if not objects:
        opening = head.partition("\n")[0][:60]
        raise InputError(
            f"{path}, line 1: it starts {opening!r} and holds no orbital elements. "
            "Download it again as TLE, or as OMM in CSV, JSON, KVN or XML."
        )
    _refuse_shared_numbers(objects, path)
    return objects


def _refuse_shared_numbers(objects: list[Elements], path: Path) -> None:
    """Generated files may give every satellite one number, and all but one would be dropped."""
    seen: dict[object, Elements] = {}
    for each in objects:
        other = seen.setdefault((each.catalogue_number, each.epoch), each)
        along_deg = [o.perigee_deg + o.mean_anomaly_deg for o in (each, other)]
        changes_deg = (each.node_deg - other.node_deg, along_deg[0] - along_deg[1])
        if any(abs((change + 180) % 360 - 180) > _SAME_PLACE_DEG for change in changes_deg):
            raise InputError(
                f"{path}: object {each.catalogue_number} is in two places at one epoch. "
                "Give each satellite its own catalogue number."
            )
