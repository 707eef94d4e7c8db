"""Real demand: episodes are windows of a user's table of requests."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from satcache_env.caching.demand import (
    Demand,
    RequestRules,
    draw_sites,
    draw_sizes_mbit,
    ordered_requests,
)
from satcache_env.caching.settings import PAPER_GRID, CachingSettings
from satcache_env.support.messages import InputError, listed, notify
from satcache_env.tables.headings import with_endings
from satcache_env.tables.reader import Column, Naming, Table, read_table
from satcache_env.tables.units import CLOCK_UNITS, MBIT_PER_UNIT

MAX_ROWS = 20_000_000
_TRAINING_SHARE = 0.7

_CONTENT_SYNONYMS = (
    *("content id", "object", "object id", "item", "file", "video", "url", "key"),
    *with_endings(("content", "object", "obj", "item", "file", "video", "movie"), ("id", "name")),
    "uri",
)
_COLUMNS = (
    Column("time", ("timestamp", "datetime", "date", "ts", "t"), units=CLOCK_UNITS, is_clock=True),
    Column("content", _CONTENT_SYNONYMS),
    Column("site", ("site name", "city", "location", "station", "region"), required=False),
    Column("size", ("content size", "object size", "file size"), False, MBIT_PER_UNIT),
)


def read_trace_table(path: Path, columns: str | None = None) -> Table:
    naming = Naming(_COLUMNS, "trace_columns", columns)
    return read_table(path, "a trace", _COLUMNS, MAX_ROWS, "trace rows", naming=naming)


class TraceDemand:
    def __init__(
        self, settings: CachingSettings, rules: RequestRules, sites: Sequence[str]
    ) -> None:
        path = Path(settings.trace or "").expanduser()
        table = read_trace_table(path, settings.trace_columns)
        slots = _slots(table.times_s("time"), settings.slot_s)
        # Most traces are in order already, and then nothing need be copied.
        in_order = (slots[:-1] <= slots[1:]).all()
        by_time = slice(None) if in_order else np.argsort(slots, kind="stable")
        contents = _content_numbers(table)
        self._rules = rules
        self._episode_slots = settings.slots
        self._slots = slots[by_time]
        self._contents = contents[by_time]
        self._sites = _site_numbers(table, sites, settings)[by_time] if table.has("site") else None
        self._sizes_mbit = _sizes_mbit(table, contents) if table.has("size") else None
        self._first_slots = self._windows(settings, path)

    def draw(self, rng: np.random.Generator) -> Demand:
        first_slot = self._first_slots[rng.integers(len(self._first_slots))]
        bounds = self._slots.searchsorted(first_slot + np.arange(self._episode_slots + 1))
        window, slot_starts = slice(bounds[0], bounds[-1]), (bounds - bounds[0]).astype(np.int32)
        library, contents = np.unique(self._contents[window], return_inverse=True)
        if self._sizes_mbit is None:
            sizes_mbit = draw_sizes_mbit(rng, self._rules, len(library))
        else:
            sizes_mbit = self._sizes_mbit[library]
        if self._sites is None:
            sites = draw_sites(rng, self._rules, len(contents))
        else:
            sites = self._sites[window]
        requests = ordered_requests(
            rng, self._rules, sites, contents.astype(np.int32), len(library), slot_starts
        )
        return Demand(sizes_mbit, requests, slot_starts)

    def _windows(self, settings: CachingSettings, path: Path) -> NDArray[np.int64]:
        """The slots, each with a request, from which a whole episode fits in the chosen part."""
        total = int(self._slots[-1]) + 1
        split = round(_TRAINING_SHARE * total)
        start, stop = (0, split) if settings.trace_part == "training" else (split, total)
        busy = self._slots[np.append(True, self._slots[1:] != self._slots[:-1])]
        first_slots = busy[(start <= busy) & (busy + settings.slots <= stop)]
        if not len(first_slots):
            raise InputError(
                f"{path}: its {settings.trace_part} part, {(stop - start) * settings.slot_s:,g} s, "
                f"holds no episode of {settings.slots} slots of {settings.slot_s:g} s that starts "
                "with a request. Give a longer trace, or set fewer slots or a shorter slot_s."
            )
        return first_slots


def _slots(times_s: NDArray[np.float64], slot_s: float) -> NDArray[np.int64]:
    # Unix times are exact only to a microsecond, which must not move one across a boundary.
    return ((times_s - times_s.min()).round(6) // slot_s).astype(np.int64)


def _content_numbers(table: Table) -> NDArray[np.int32]:
    """In the order of their names, so that the order of the rows does not matter."""
    names, which = table.distinct("content")
    numbers = np.empty(len(names), np.int32)
    numbers[sorted(range(len(names)), key=names.__getitem__)] = np.arange(len(names))
    return numbers[which]


def _site_numbers(
    table: Table, sites: Sequence[str], settings: CachingSettings
) -> NDArray[np.int32]:
    remedy = "Give the trace's sites in sites (--sites), as city names or a table, or correct it"
    if settings.constellation == PAPER_GRID:
        remedy = f"On {PAPER_GRID}, give a number from 0 and below access_satellites"
    return table.choices("site", sites, f"is not among the sites ({listed(sites)}). {remedy}")


def _sizes_mbit(table: Table, contents: NDArray[np.int32]) -> NDArray[np.float64]:
    given_mbit = table.numbers("size", low=0, high=1e15)
    if not table.unit("size"):
        notify(f"{table.path}: size has no unit, and is read as Mbit. For bytes, write size_bytes.")
    sizes_mbit = np.zeros(contents.max() + 1)
    np.maximum.at(sizes_mbit, contents, given_mbit)
    if (sizes_mbit[contents] != given_mbit).any():
        notify(f"{table.path}: some contents have several sizes; each takes its largest.")
    return sizes_mbit
