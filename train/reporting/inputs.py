"""How a user's tables and sites were understood."""

from collections.abc import Iterator, Sequence
from typing import Any

from satcache_env.core.understood import TableRead, Understood
from satcache_env.support.grids import Grid
from satcache_env.support.messages import counted, listed
from satcache_env.world.cities import nearest_cities
from satcache_env.world.sites import Site


def as_dict(understood: Understood) -> dict[str, Any]:
    tables = [
        {**table._asdict(), "skipped": [row._asdict() for row in table.skipped]}
        for table in understood.tables
    ]
    return {"tables": tables, "sites": _placed(understood.sites)}


def as_text(understood: Understood) -> Iterator[str]:
    yield from map(_table_text, understood.tables)
    rows = [
        (
            site["name"],
            *(f"{degrees:.2f}" for degrees in site["lat_lon_deg"]),
            f"{site['weight']:g}",
            f"{site['nearest_city']} ({site['city_distance_km']:,.0f} km)",
            site["country"],
        )
        for site in _placed(understood.sites)
    ]
    if rows:
        headings = ("site", "latitude, °", "longitude, °", "weight", "nearest city", "its country")
        yield str(Grid(headings, rows))


def _placed(sites: Sequence[Site]) -> list[dict[str, Any]]:
    places = [(site.latitude_deg, site.longitude_deg) for site in sites]
    return [
        {
            "name": site.name,
            "lat_lon_deg": place,
            "weight": site.weight,
            "nearest_city": city.name,
            "city_distance_km": distance_km,
            "country": city.country,
        }
        for site, place, (city, distance_km) in zip(
            sites, places, nearest_cities(places) if places else (), strict=True
        )
    ]


def _table_text(table: TableRead) -> str:
    notes = [f"Not used: {listed(map(repr, table.unused), 20)}."] if table.unused else []
    for reason in dict.fromkeys(row.reason for row in table.skipped):
        alike = [row for row in table.skipped if row.reason == reason]
        texts = dict.fromkeys(repr(row.text[:40]) for row in alike)
        notes.append(
            f"{len(alike):,} skipped, each because {reason}: {listed(texts, 10)} "
            f"({table.counts} {listed((row.line for row in alike), 10)})."
        )
    columns = Grid(("read as", "column"), list(table.columns.items()), notes)
    return f"{table.path}: {counted(table.rows, 'row')}\n{columns}"
