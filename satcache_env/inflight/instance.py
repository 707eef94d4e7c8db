"""An in-flight episode, and a solution to it, as plain data."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from satcache_env.core.instance import (
    Amount,
    Count,
    Instance,
    LatLon,
    require_index,
    require_indices,
    require_length,
)
from satcache_env.core.validation import StrictModel
from satcache_env.world.elements import MAX_OBJECTS

Pair = tuple[int, int]  # a link's satellites, the lower first

# For each slot opened so far, the links chosen. Old links that stay up unchosen are not in it.
Solution = list[list[Pair]]

Rate = Annotated[float, Field(ge=1e-9, le=1e15)]


class Link(StrictModel):
    a: Count
    b: Count
    rate_mbps: Rate
    range_km: Amount | None = None


class Request(StrictModel):
    aircraft: Count
    satellite: Count
    size_kbit: Amount
    ground_mbps: Amount
    downlink_mbps: Rate
    handover_in_slots: Count
    holders: list[Count]
    ground_km: Amount | None = None  # from the station to the satellite; 0 where there is none
    downlink_km: Amount | None = None
    lat_lon_deg: LatLon | None = None


class Slot(StrictModel):
    links: list[Link]
    requests: list[Request]
    # Requests that involve no decision: with no satellite or station, and served with no link.
    uncovered_requests: Count = 0
    direct_requests: Count = 0
    satellite_lat_lon_deg: list[LatLon] | None = None


class InFlightInstance(Instance):
    problem: Literal["inflight"] = "inflight"
    n_satellites: int = Field(ge=1, le=MAX_OBJECTS)
    max_links: Count
    slot_s: Amount
    fallback_mbps: Rate
    setup_cost_ms: Amount
    continue_chance: float = Field(0.9, ge=0, le=1)  # what policies may assume; it costs nothing
    slots: list[Slot] = Field(min_length=1)
    station_lat_lon_deg: list[LatLon] | None = None

    @property
    def has_distances(self) -> bool:
        return all(
            all(link.range_km is not None for link in slot.links)
            and all(None not in (asked.ground_km, asked.downlink_km) for asked in slot.requests)
            for slot in self.slots
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for number, slot in enumerate(self.slots):
            key, places = f"slots[{number}]", slot.satellite_lat_lon_deg
            require_length(f"{key}.satellite_lat_lon_deg", places, self.n_satellites, "satellite")
            _require_links(key, slot.links, self.n_satellites)
            for position, request in enumerate(slot.requests):
                _require_request(f"{key}.requests[{position}]", request, self.n_satellites)
        return self


def _require_links(key: str, links: list[Link], satellites: int) -> None:
    seen = set()
    for position, link in enumerate(links):
        if not link.a < link.b < satellites or (link.a, link.b) in seen:
            where = f"{key}.links[{position}]"
            require_index(f"{where}.b", link.b, satellites, "satellite")
            if link.a >= link.b:
                raise ValueError(f"{where} has a = {link.a} and b = {link.b}. Give a below b.")
            raise ValueError(f"{where} repeats an earlier link. Remove it.")
        seen.add((link.a, link.b))


def _require_request(key: str, request: Request, satellites: int) -> None:
    require_index(f"{key}.satellite", request.satellite, satellites, "satellite")
    require_indices(f"{key}.holders", request.holders, satellites, "satellite")
    if len(set(request.holders)) < len(request.holders):
        raise ValueError(f"{key}.holders names a satellite twice. Keep one.")
    if request.satellite in request.holders:
        raise ValueError(f"{key}.holders has its own satellite, so it needs no link. Remove it.")
