"""The routes that aircraft fly: between large airports, or from the user's table."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import airportsdata
import numpy as np

from satcache_env.inflight.places import LARGE_AIRPORTS
from satcache_env.support.messages import InputError
from satcache_env.support.struct import Floats, Floats3D
from satcache_env.world.earth import MEAN_RADIUS_KM, zenith
from satcache_env.world.tables import Column, Table, read_table

MAX_ROWS = 1_000_000

_COLUMNS = (
    Column("origin", ("from", "source", "source airport", "departure", "dep", "orig", "adep")),
    Column("destination", ("to", "destination airport", "dest", "arrival", "arr", "ades")),
    Column("weight", ("flights", "count", "frequency", "passengers", "seats"), required=False),
)


class Routes(NamedTuple):
    ends: Floats3D  # (route, origin or destination, axis): the zenith at each airport
    weights: Floats


def routes_between_large_airports(shortest_km: float, longest_km: float) -> Routes:
    airports = np.array([_zenith_at(code) for code in LARGE_AIRPORTS])
    apart_km = MEAN_RADIUS_KM * np.arccos(np.clip(airports @ airports.T, -1, 1))
    np.fill_diagonal(apart_km, np.nan)
    pairs = np.argwhere((shortest_km <= apart_km) & (apart_km <= longest_km))
    if not len(pairs):
        raise InputError(
            f"No two large airports are {shortest_km:g} to {longest_km:g} km apart. "
            "Widen route_km, or give a table of flights."
        )
    return Routes(airports[pairs], np.ones(len(pairs)))


def read_routes(path: Path) -> Routes:
    table = read_table(path, "a table of flights", _COLUMNS, MAX_ROWS, "flights")
    ends = np.stack([_airports(table, "origin"), _airports(table, "destination")], axis=1)
    origins, destinations = ends.swapaxes(0, 1)
    for row in np.flatnonzero((origins == destinations).all(axis=1))[:1]:
        raise table.error(row, "destination", "is where the flight starts. Correct it")
    return Routes(ends, table.weights("weight"))


def _airports(table: Table, column: str) -> Any:
    codes = [code.upper() for code in table.texts(column)]
    for row, code in enumerate(codes):
        if _zenith_at(code) is None:
            raise table.error(row, column, "is no airport. Give a code such as LIM or SPJC")
    return np.array([_zenith_at(code) for code in codes])


@functools.cache
def _zenith_at(code: str) -> Any:
    """To a tenth of a degree, so that small corrections to airportsdata change no result."""
    airport = _directory("IATA" if len(code) == 3 else "ICAO").get(code)
    return airport and zenith(round(airport["lat"], 1), round(airport["lon"], 1))


_directory = functools.cache(airportsdata.load)
