"""Places on the ground, from coordinates, city names or a table."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from satcache_env.support.messages import InputError
from satcache_env.world.cells import parse_degrees
from satcache_env.world.cities import find_city
from satcache_env.world.tables import Column, read_table

MAX_SITES = 10_000

_COLUMNS = (
    Column("name", ("site", "city", "station", "place", "location", "label", "town"), False),
    Column("latitude", ("lat",), units={"deg": 1, "degrees": 1, "n": 1, "dd": 1}),
    Column("longitude", ("lon", "lng", "long"), units={"deg": 1, "degrees": 1, "e": 1, "dd": 1}),
    Column("weight", ("population", "pop", "users", "demand", "share"), required=False),
)
_HYPATIA_LAYOUT = ("id", "name", "latitude", "longitude", "elevation")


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


def _means_file(text: str) -> bool:
    looks_like_path = re.search(r"[/\\]|\.(csv|tsv|txt|xlsx?|dat|json)$", text, re.IGNORECASE)
    return bool(looks_like_path) or (len(text) < 255 and Path(text).is_file())


def _coordinates(text: str) -> tuple[float, float] | None:
    try:
        latitude, longitude = text.split(",")
        return parse_degrees(latitude, "NS"), parse_degrees(longitude, "EW")
    except ValueError:
        return None


def _west_negative(longitude_deg: float) -> float:
    return round(longitude_deg - 360, 10) if longitude_deg > 180 else longitude_deg


def _hypatia_layout(row: Sequence[Any]) -> Sequence[str] | None:
    """Hypatia's ground stations have no header, and may end with three Cartesian columns."""
    fits = len(row) in (5, 8) and row[0].isdigit() and _coordinates(f"{row[2]},{row[3]}")
    return _HYPATIA_LAYOUT if fits and not _coordinates(f"{row[1]},0") else None


def _read_sites(path: Path) -> tuple[Site, ...]:
    table = read_table(
        path, "a table of sites", _COLUMNS, MAX_SITES, "sites", headerless=_hypatia_layout
    )
    rows = zip(
        table.texts("name", blank_allowed=True),
        table.degrees("latitude", "NS", -90, 90).tolist(),
        table.degrees("longitude", "EW", -180, 360).tolist(),
        table.weights("weight").tolist(),
        strict=True,
    )
    return tuple(
        Site(name or f"site {row}", latitude, _west_negative(longitude), weight)
        for row, (name, latitude, longitude, weight) in enumerate(rows)
    )
