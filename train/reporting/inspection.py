"""How a constellation was understood, and what sites see of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from satcache_env.support.grids import Grid
from satcache_env.support.messages import counted, listed
from satcache_env.support.times import iso
from satcache_env.world.constellation import Constellation, load_constellation
from satcache_env.world.coverage import UNCOVERED, highest_satellites
from satcache_env.world.earth import DAY_S, elevation_deg
from satcache_env.world.links import outside_shell, pick_shell
from satcache_env.world.planes import Shell, find_shells
from satcache_env.world.sites import Site
from satcache_env.world.strays import LeftOut

_SAMPLES_BY_HOUR_S = np.arange(0, DAY_S, 120.0).reshape(24, -1)


class Coverage(NamedTuple):
    """The shares of the day for which a satellite stands at or above a site's mask."""

    site: Site
    by_shell: float
    by_all: float


@dataclass(frozen=True)
class Inspection:
    constellation: Constellation
    shells: list[Shell]
    chosen: Shell | None
    visible_deg: dict[int, float]  # by satellite, highest first
    coverage: list[Coverage]

    @property
    def unassigned(self) -> list[LeftOut]:
        return outside_shell(self.constellation, self.shells, self.chosen) if self.chosen else []

    def to_dict(self) -> dict[str, Any]:
        numbers = [elements.catalogue_number for elements in self.constellation.objects]
        rings = [plane.ring for plane in self.chosen.planes] if self.chosen else []
        planes = [[numbers[index] for index in ring] for ring in rings]
        return {
            "format": 1,
            "satellites": len(numbers),
            "planes": planes,
            "unassigned": sorted(set(numbers).difference(*planes)),
            "visible": {str(numbers[index]): high for index, high in self.visible_deg.items()},
            "left_out": [
                {"catalogue_number": each.catalogue_number, "name": each.name, "reason": reason}
                for each, reason in (*self.constellation.left_out, *self.unassigned)
            ],
            "coverage": [
                {
                    "name": site.name,
                    "lat_lon_deg": [site.latitude_deg, site.longitude_deg],
                    "by_shell": by_shell,
                    "by_all": by_all,
                }
                for site, by_shell, by_all in self.coverage
            ],
        }

    def as_text(self, viewpoint: Site | None, mask_deg: float) -> Iterator[str]:
        loaded = self.constellation
        yield f"{loaded.source}: {counted(len(loaded), 'object')} at {iso(loaded.start)}"
        yield from self._planes_text()
        if lost := loaded.left_out:
            rows = [(str(o.catalogue_number), o.name, reason) for o, reason in lost]
            grid = Grid(("catalogue number", "name", "reason"), rows)
            yield f"{len(lost):,} more left out, as SGP4 cannot follow them\n{grid}"
        if self.coverage:
            rows = [(s.name, f"{shell:.1%}", f"{every:.1%}") for s, shell, every in self.coverage]
            grid = Grid(("site", "this shell", "all objects"), rows)
            yield f"Share of the day with a satellite at or above {mask_deg:g}°\n{grid}"
        if viewpoint:
            seen = ((loaded.objects[index], high) for index, high in self.visible_deg.items())
            rows = [(str(o.catalogue_number), o.name, f"{degrees:.2f}") for o, degrees in seen]
            grid = Grid(("catalogue number", "name", "elevation, °"), rows)
            yield f"{len(rows)} at or above {mask_deg:g}° from {viewpoint.name}\n{grid}"

    def _planes_text(self) -> Iterator[str]:
        shells, chosen = self.shells, self.chosen
        if chosen is None:
            yield "It has no planes, so satellites link to their nearest neighbours in view."
            return
        yield "\n".join(
            f"shell {number}: {shell}{' (shown)' if shell is chosen and shells[1:] else ''}"
            for number, shell in enumerate(shells)
        )
        rows = [
            (str(number), str(len(plane.ring)), f"{plane.node_deg:.1f}", f"{plane.height_km:,.0f}")
            for number, plane in enumerate(chosen.planes)
        ]
        yield str(Grid(("plane", "satellites", "node, °", "height, km"), rows))
        if numbers := [each.elements.catalogue_number for each in self.unassigned]:
            yield f"{len(numbers):,} in none of these planes: {listed(numbers, 20)}"


def inspect_constellation(
    source: str,
    start: datetime | None,
    shell: int,
    viewpoint: Site | None,
    sites: Sequence[Site],
    mask_deg: float,
) -> Inspection:
    """With what `viewpoint` sees at the start, and the day's coverage of it and of `sites`."""
    constellation = load_constellation(source, start)
    shells = find_shells(constellation)
    chosen = pick_shell(shells, shell, source)
    visible_deg = _visible_deg(constellation, viewpoint, mask_deg) if viewpoint else {}
    sites = [viewpoint, *sites] if viewpoint else sites
    coverage = _coverage(constellation, chosen, sites, mask_deg) if sites else []
    return Inspection(constellation, shells, chosen, visible_deg, coverage)


def _visible_deg(constellation: Constellation, site: Site, mask_deg: float) -> dict[int, float]:
    positions_km = constellation.positions_km(0)[0]
    degrees = elevation_deg(positions_km, site.latitude_deg, site.longitude_deg)
    return {int(i): float(degrees[i]) for i in np.argsort(-degrees) if degrees[i] >= mask_deg}


def _coverage(
    constellation: Constellation, shell: Shell | None, sites: Sequence[Site], mask_deg: float
) -> list[Coverage]:
    members = shell.satellites if shell else list(range(len(constellation)))
    by_shell, by_all = covered = np.zeros((2, len(sites)))
    for times_s in _SAMPLES_BY_HOUR_S:  # so that a large file needs little memory
        positions_km = constellation.positions_km(times_s)
        for count, group_km in ((by_shell, positions_km.take(members, 1)), (by_all, positions_km)):
            count += (highest_satellites(group_km, sites, mask_deg) != UNCOVERED).sum(axis=0)
    shares = (covered.T / _SAMPLES_BY_HOUR_S.size).tolist()
    return [Coverage(site, *share) for site, share in zip(sites, shares, strict=True)]
