"""Places on the ground, from coordinates, city names or a table."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from satcache_env.support.messages import InputError
from satcache_env.world.cells import parse_degrees, plain
from satcache_env.world.cities import find_city
from satcache_env.world.tables import Column, Table, read_table
from satcache_env.world.units import degrees_per_unit

MAX_SITES = 10_000

_NAME_SYNONYMS = (
    *("site", "city", "station", "place", "location", "label", "town"),
    *("site name", "city name", "station name"),
)
_COLUMNS = (
    Column("name", _NAME_SYNONYMS, False),
    Column("latitude", ("lat",), units=degrees_per_unit("north", "south")),
    Column("longitude", ("lon", "lng", "long"), units=degrees_per_unit("east", "west")),
    Column("weight", ("population", "pop", "users", "demand", "share"), required=False),
)
_HYPATIA_LAYOUT = ("", "name", "latitude", "longitude")  # after a number, and before an elevation
_PART_OF_AN_ANGLE = re.compile(r"ns|ew|.*hemisphere|(lat|lon)\w*(dir|direction|ref|min|minutes)")


class Site(NamedTuple):
    name: str
    latitude_deg: float
    longitude_deg: float
    weight: float = 1.0


def load_sites(given: str | Sequence[str | Site]) -> tuple[Site, ...]:
    """From a table's path, "Lima,Manaus", "-12.0,-77.0", or a sequence of names and sites."""
    if isinstance(given, str):
        if _means_file(given):
            return _read_sites(Path(given).expanduser())
        separator = ";" if ";" in given or _coordinates(given) else ","
        given = [part.strip() for part in given.split(separator) if part.strip()]
        given = _countries_rejoined(given)
    if not 1 <= len(given) <= MAX_SITES:
        raise InputError(f"{len(given):,} sites are given. Give from 1 to {MAX_SITES:,}.")
    sites = tuple(load_site(site) for site in given)
    if not any(site.weight for site in sites):
        raise InputError("Every site has weight 0. Give at least one a positive weight.")
    return sites


def load_site(given: str | Site) -> Site:
    """From a city's name, "latitude,longitude", or a site."""
    if isinstance(given, str):
        given = Site(given, *place) if (place := _coordinates(given)) else Site(*find_city(given))
    if not (abs(given.latitude_deg) <= 90 and -180 <= given.longitude_deg <= 360):
        raise InputError(
            f"The site {given.name!r} is off the globe. Give its latitude (-90 to 90) and then "
            "its longitude (-180 to 360)."
        )
    if not 0 <= given.weight < float("inf"):
        raise InputError(f"The site {given.name!r} has weight {given.weight}. Give 0 or more.")
    return given._replace(longitude_deg=_west_negative(given.longitude_deg))


def _countries_rejoined(parts: list[str]) -> list[str]:
    """In "Lima, PE", the country could otherwise pass for a short name of a second city."""
    names: list[str] = []
    for part in parts:
        if names and re.fullmatch("[A-Z]{2}", part):
            names[-1] += f" ({part})"
        else:
            names.append(part)
    return names


def _means_file(text: str) -> bool:
    looks_like_path = re.search(r"[/\\]|\.(csv|tsv|txt|xlsx?|dat|json)$", text, re.IGNORECASE)
    return bool(looks_like_path) or (os.path.isfile(os.path.expanduser(text)))


def _coordinates(text: str) -> tuple[float, float] | None:
    try:
        latitude, longitude = text.split(",")
        return parse_degrees(latitude, "NS"), parse_degrees(longitude, "EW")
    except ValueError:
        return None


def _west_negative(longitude_deg: float) -> float:
    return round(longitude_deg - 360, 10) if longitude_deg > 180 else longitude_deg


def _hypatia_layout(row: Sequence[str]) -> Sequence[str] | None:
    """Hypatia's ground stations have no header, and may end with three Cartesian columns."""
    if sum(map(bool, row[2:])) not in (3, 6) or not plain(row[0]).isdigit():
        return None
    name, latitude, longitude = (cell.replace(",", ".") for cell in row[1:4])
    fits = _coordinates(f"{latitude},{longitude}") and not _coordinates(f"{name},0")
    return _HYPATIA_LAYOUT if fits else None


def _refuse_split_angles(table: Table) -> None:
    for heading in table.unused_headings:
        if _PART_OF_AN_ANGLE.fullmatch(plain(heading)):
            raise InputError(
                f"{table.path}: the column {heading!r} looks like part of an angle. Write each "
                "angle in one cell, as -33.9 or 33°54'S, and delete or rename that column."
            )


def _read_sites(path: Path) -> tuple[Site, ...]:
    table = read_table(
        path, "a table of sites", _COLUMNS, MAX_SITES, "sites", headerless=_hypatia_layout
    )
    _refuse_split_angles(table)
    names = table.texts("name", blank_allowed=True)
    if plain(names[-1]) in ("total", "totals", "grandtotal", "sum"):
        raise table.error(len(table) - 1, "name", "looks like a row of totals. Delete the row")
    rows = zip(
        names,
        table.degrees("latitude", "NS", -90, 90).tolist(),
        table.degrees("longitude", "EW", -180, 360).tolist(),
        table.weights("weight").tolist(),
        strict=True,
    )
    return tuple(
        Site(name or f"site {row}", latitude, _west_negative(longitude), weight)
        for row, (name, latitude, longitude, weight) in enumerate(rows)
    )
