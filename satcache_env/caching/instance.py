"""A caching episode, and a solution to it, as plain data."""

from typing import Literal, NamedTuple, Self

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


class Route(NamedTuple):
    from_cloud: bool
    path: tuple[int, ...]  # satellites, from the source to the access satellite


# For each slot, the route of each request decided so far by its position; None rejects it.
Solution = list[dict[int, Route | None]]


class Slot(StrictModel):
    link_ends: list[tuple[Count, Count]]
    link_capacity_mbps: list[Amount]
    cloud_satellite: Count | None
    site_satellite: list[Count | None] = Field(min_length=1)
    request_site: list[Count]
    request_content: list[Count]
    request_rate_mbps: list[Amount]
    link_km: list[Amount] | None = None
    site_range_km: list[Amount] | None = None  # to each site's satellite; 0 where it has none
    cloud_range_km: Amount | None = None
    satellite_lat_lon_deg: list[LatLon] | None = None


class CachingInstance(Instance):
    problem: Literal["caching"] = "caching"
    storage_weight: Amount
    bandwidth_weight: Amount
    reject_penalty: Amount
    neighbourhood_hops: int = Field(ge=0, le=4)
    cloud_routes: int = Field(ge=0, le=32)
    idle_slots: Count
    max_latency_ms: Amount | None = None
    content_size_mbit: list[Amount] = Field(min_length=1)
    storage_mbit: list[Amount] = Field(min_length=1)
    max_users: list[Count]
    slots: list[Slot] = Field(min_length=1)
    site_names: list[str] | None = None
    site_lat_lon_deg: list[LatLon] | None = None
    cloud_lat_lon_deg: LatLon | None = None

    @property
    def has_distances(self) -> bool:
        return all(None not in (s.link_km, s.site_range_km, s.cloud_range_km) for s in self.slots)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sites = len(self.slots[0].site_satellite)
        require_length("max_users", self.max_users, len(self.storage_mbit), "satellite")
        require_length("site_names", self.site_names, sites, "site")
        require_length("site_lat_lon_deg", self.site_lat_lon_deg, sites, "site")
        for number, slot in enumerate(self.slots):
            _require_network(f"slots[{number}]", slot, len(self.storage_mbit), sites)
            _require_requests(f"slots[{number}]", slot, len(self.content_size_mbit), sites)
        if self.max_latency_ms is not None and not self.has_distances:
            raise ValueError(
                "max_latency_ms needs link_km, site_range_km and cloud_range_km in every slot. "
                "Add them, or remove it."
            )
        return self


def _require_network(key: str, slot: Slot, satellites: int, sites: int) -> None:
    links, places = len(slot.link_ends), slot.satellite_lat_lon_deg
    require_length(f"{key}.link_capacity_mbps", slot.link_capacity_mbps, links, "link")
    require_length(f"{key}.link_km", slot.link_km, links, "link")
    require_length(f"{key}.site_range_km", slot.site_range_km, sites, "site")
    require_length(f"{key}.site_satellite", slot.site_satellite, sites, "site")
    require_length(f"{key}.satellite_lat_lon_deg", places, satellites, "satellite")
    require_indices(f"{key}.site_satellite", slot.site_satellite, satellites, "satellite")
    require_index(f"{key}.cloud_satellite", slot.cloud_satellite, satellites, "satellite")
    seen = set()
    for link, (a, b) in enumerate(slot.link_ends):
        ends = (a, b) if a < b else (b, a)
        if a == b or ends in seen or max(ends) >= satellites:
            require_indices(f"{key}.link_ends[{link}]", (a, b), satellites, "satellite")
            fault = "joins a satellite to itself" if a == b else "repeats an earlier link"
            raise ValueError(f"{key}.link_ends[{link}] {fault}. Remove it.")
        seen.add(ends)


def _require_requests(key: str, slot: Slot, contents: int, sites: int) -> None:
    requests = len(slot.request_site)
    require_length(f"{key}.request_content", slot.request_content, requests, "request")
    require_length(f"{key}.request_rate_mbps", slot.request_rate_mbps, requests, "request")
    require_indices(f"{key}.request_site", slot.request_site, sites, "site")
    require_indices(f"{key}.request_content", slot.request_content, contents, "content")
