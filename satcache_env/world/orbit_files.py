"""Reading an orbit file of any supported kind, told apart by its content."""

import re
from pathlib import Path

from satcache_env.support.messages import InputError
from satcache_env.support.text import read_text
from satcache_env.world.elements import Elements
from satcache_env.world.omm import parse_omm_json, parse_omm_xml, read_omm_table
from satcache_env.world.tle import parse_tle

_HEAD_CHARACTERS = 4000


def read_orbit_file(path: Path) -> list[Elements]:
    text = read_text(path, "an orbit file")
    head = re.sub(r"(?m)^\s*(#|//).*$", "", text[:_HEAD_CHARACTERS]).lstrip()
    if re.search(r"<!doctype html|<html|<body>\s*<h", head, re.IGNORECASE):
        raise InputError(
            f"{path}, line 1: this is a web page, not orbital elements. "
            "The download failed; fetch the TLE or OMM again."
        )
    if head.startswith("<"):
        objects = parse_omm_xml(text, path)
    elif re.match(r"\{|\[\s*[{\]]", head):
        objects = parse_omm_json(text, path)
    elif re.search(r"mean[ _]motion(?![ _]*=|_d)", head, re.IGNORECASE):
        objects = read_omm_table(path)
    else:
        objects = parse_tle(text, path)
    if not objects:
        opening = head.partition("\n")[0][:60]
        raise InputError(
            f"{path}, line 1: it starts {opening!r} and holds no orbital elements. "
            "Download it again as TLE, or as OMM in CSV, JSON or XML."
        )
    return objects
