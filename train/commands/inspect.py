from typing import Annotated, Any

import numpy as np
from cyclopts import Parameter

from satcache_env.support.messages import InputError, listed
from satcache_env.train.commands.flags import Json
from satcache_env.train.terminal import Grid, print_json
from satcache_env.world.constellation import Constellation, load_constellation
from satcache_env.world.earth import elevation_deg
from satcache_env.world.links import pick_shell
from satcache_env.world.planes import Shell, find_shells
from satcache_env.world.sites import Site, load_site
from satcache_env.world.times import iso, parse_time


def inspect(
    constellation: str,
    /,
    *,
    at: str | None = None,
    site: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    mask: float = 10.0,
    shell: int = 0,
    as_json: Json = False,
) -> None:
    """Show a constellation's shells and planes, and what a site sees of it.

    Parameters
    ----------
    constellation
        A built-in name, a Walker pattern, or a TLE or OMM file.
    at
        An ISO time, such as 2024-04-13T12:00:00Z. The default is the median epoch.
    site
        A city's name, or `latitude,longitude` in degrees.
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
    loaded = load_constellation(constellation, start)
    shells = find_shells(loaded)
    chosen = pick_shell(shells, shell, constellation)
    visible = _visible(loaded, place, mask) if place else {}
    if as_json:
        print_json(_as_dict(loaded, chosen, visible))
        return
    print(f"{constellation}: {len(loaded):,} objects at {iso(loaded.start)}")
    _print_planes(loaded, shells, chosen)
    if place:
        print(f"\n{len(visible)} at or above {mask:g}° from {place.name}")
        seen = ((loaded.objects[index], degrees) for index, degrees in visible.items())
        rows = [(str(o.catalogue_number), o.name, f"{degrees:.2f}") for o, degrees in seen]
        print(Grid(("catalogue number", "name", "elevation, °"), rows))


def _visible(constellation: Constellation, site: Site, mask_deg: float) -> dict[int, float]:
    positions_km = constellation.positions_km(0)[0]
    degrees = elevation_deg(positions_km, site.latitude_deg, site.longitude_deg)
    return {int(i): float(degrees[i]) for i in np.argsort(-degrees) if degrees[i] >= mask_deg}


def _as_dict(constellation: Constellation, shell: Shell | None, visible: dict[int, float]) -> Any:
    numbers = [elements.catalogue_number for elements in constellation.objects]
    planes = [[numbers[index] for index in plane.ring] for plane in (shell.planes if shell else ())]
    return {
        "format": 1,
        "satellites": len(numbers),
        "planes": planes,
        "unassigned": sorted(set(numbers).difference(*planes)),
        "visible": {str(numbers[index]): degrees for index, degrees in visible.items()},
    }


def _print_planes(constellation: Constellation, shells: list[Shell], chosen: Shell | None) -> None:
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
    if unassigned := _as_dict(constellation, chosen, {})["unassigned"]:
        print(f"\n{len(unassigned):,} in none of these planes: {listed(unassigned, 20)}")
