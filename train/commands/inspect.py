from typing import Annotated

from cyclopts import Parameter

from satcache_env.support.grids import Grid
from satcache_env.support.messages import InputError, listed
from satcache_env.support.times import iso, parse_time
from satcache_env.train.commands.flags import Json
from satcache_env.train.commands.output import print_json
from satcache_env.train.reporting.inspection import Inspection, inspect_constellation
from satcache_env.world.sites import load_site, load_sites


def inspect(
    constellation: str,
    /,
    *,
    at: str | None = None,
    site: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    sites: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    mask: float = 10.0,
    shell: int = 0,
    as_json: Json = False,
) -> None:
    """Show a constellation's planes, the objects left out, and how well it covers sites.

    Parameters
    ----------
    constellation
        A built-in name, a Walker pattern, or a TLE or OMM file.
    at
        An ISO time, such as 2024-04-13T12:00:00Z. The default is the median epoch.
    site
        A city's name, or `latitude,longitude` in degrees. Lists the satellites that it sees.
    sites
        Cities, coordinates or a table, as the problems take them.
    mask
        The lowest elevation that counts as visible, in degrees.
    shell
        Whose planes to show; 0 is the largest.
    """
    try:
        start = parse_time(at) if at else None
    except ValueError:
        raise InputError(f"Cannot read --at {at!r}. Write it as 2024-04-13T12:00:00Z.") from None
    if not -90 <= mask <= 90:
        raise InputError(f"--mask is {mask}. Give an elevation from -90 to 90 degrees.")
    place = load_site(site) if site else None
    places = load_sites(sites) if sites else ()
    found = inspect_constellation(constellation, start, shell, place, places, mask)
    if as_json:
        print_json(found.to_dict())
        return
    loaded = found.constellation
    print(f"{constellation}: {len(loaded):,} objects at {iso(loaded.start)}")
    _print_planes(found)
    _print_left_out(found)
    _print_coverage(found, mask)
    if place:
        print(f"\n{len(found.visible_deg)} at or above {mask:g}° from {place.name}")
        seen = ((loaded.objects[index], degrees) for index, degrees in found.visible_deg.items())
        rows = [(str(o.catalogue_number), o.name, f"{degrees:.2f}") for o, degrees in seen]
        print(Grid(("catalogue number", "name", "elevation, °"), rows))


def _print_planes(found: Inspection) -> None:
    shells, chosen = found.shells, found.chosen
    if chosen is None:
        print("It has no planes, so satellites link to their nearest neighbours in view.")
        return
    for number, shell in enumerate(shells):
        print(f"shell {number}: {shell}{' (shown)' if shell is chosen and shells[1:] else ''}")
    rows = [
        (str(number), str(len(plane.ring)), f"{plane.node_deg:.1f}", f"{plane.height_km:,.0f}")
        for number, plane in enumerate(chosen.planes)
    ]
    print(f"\n{Grid(('plane', 'satellites', 'node, °', 'height, km'), rows)}")
    if numbers := [each.elements.catalogue_number for each in found.unassigned]:
        print(f"\n{len(numbers):,} in none of these planes: {listed(numbers, 20)}")


def _print_left_out(found: Inspection) -> None:
    if lost := found.constellation.left_out:
        print(f"\n{len(lost):,} more left out, as SGP4 cannot follow them")
        rows = [(str(o.catalogue_number), o.name, reason) for o, reason in lost]
        print(Grid(("catalogue number", "name", "reason"), rows))


def _print_coverage(found: Inspection, mask_deg: float) -> None:
    rows = [
        (s.name, f"{s.latitude_deg:.2f}", f"{s.longitude_deg:.2f}", f"{shell:.1%}", f"{every:.1%}")
        for s, shell, every in found.coverage
    ]
    if rows:
        print(f"\nShare of the day with a satellite at or above {mask_deg:g}°")
        print(Grid(("site", "latitude, °", "longitude, °", "this shell", "all objects"), rows))
