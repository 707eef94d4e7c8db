"""Who asks for what in a generated episode."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satcache_env.compiled.sampling import cumulative
from satcache_env.compiled.struct import Ints, Records, record
from satcache_env.joint.settings import JointSettings
from satcache_env.support.limits import require_memory
from satcache_env.world.sites import Site

# Those that one cell makes for one file in one slot. Rows are in order of cell, slot and file.
REQUESTS = record(cell=np.int32, slot=np.int32, file=np.int32, count=np.int32)


class Demand(NamedTuple):
    files: int
    requests: Records
    first_caches: Sequence[Any]  # the files of each satellite, or one list for all


def counted(
    cells: NDArray[Any], slots: NDArray[Any], files: NDArray[Any], shape: tuple[int, int, int]
) -> Records:
    """Rows from single requests, given how many cells, slots and files there are."""
    keys, counts = np.unique(np.ravel_multi_index((cells, slots, files), shape), return_counts=True)
    rows = np.empty(len(keys), REQUESTS)
    rows["cell"], rows["slot"], rows["file"] = np.unravel_index(keys, shape)
    rows["count"] = counts
    return rows


def draw_cells(
    rng: np.random.Generator, cells: Sequence[Site], sigma: float, requests: int
) -> NDArray[np.intp]:
    weights = np.array([cell.weight for cell in cells]) * rng.lognormal(0, sigma, len(cells))
    return cumulative(weights).searchsorted(rng.random(requests), side="right")


class ZipfDemand:
    def __init__(self, settings: JointSettings, cells: Sequence[Site]) -> None:
        requests = settings.slots * settings.requests_per_slot
        require_memory(200 * requests, "Use fewer slots or requests.")
        self._settings, self._cells = settings, cells
        self._by_rank = cumulative(np.arange(1.0, settings.files + 1) ** -settings.zipf_exponent)
        eastwards = np.argsort([cell.longitude_deg for cell in cells], kind="stable").argsort()
        self._region = eastwards * settings.regions // len(cells)

    def draw(self, rng: np.random.Generator) -> Demand:
        settings, world = self._settings, self._settings.regions
        counts = rng.poisson(settings.requests_per_slot, settings.asking_slots)
        total, ends = int(counts.sum()), counts.cumsum().tolist()
        cells = draw_cells(rng, self._cells, settings.weight_sigma, total)
        followed = np.where(rng.random(total) < settings.world_share, world, self._region[cells])
        ranks = self._by_rank.searchsorted(rng.random(total), side="right")
        rankings = np.array([rng.permutation(settings.files) for _ in range(world + 1)], np.int32)
        first_cache = rankings[world, : settings.cache_files].tolist()
        files = np.empty(total, np.int32)
        for start, stop in zip([0, *ends], ends, strict=False):
            files[start:stop] = rankings[followed[start:stop], ranks[start:stop]]
            self._drift(rng, rankings)
        slots = np.repeat(np.arange(len(counts)), counts)
        shape = len(self._cells), settings.slots, settings.files
        return Demand(settings.files, counted(cells, slots, files, shape), [sorted(first_cache)])

    def _drift(self, rng: np.random.Generator, rankings: Ints) -> None:
        settings = self._settings
        drawn = rng.random((len(rankings), min(settings.drifting_ranks, settings.files)))
        for which, rank in zip(*np.nonzero(drawn < settings.drift_chance), strict=True):
            ranking, other = rankings[which], int(rng.random() * settings.files)
            ranking[rank], ranking[other] = ranking[other], ranking[rank]
