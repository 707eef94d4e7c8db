"""Drawing an episode's stations, and the files that each wants."""

import math

import numpy as np

from satcache_env.broadcast.settings import BroadcastSettings
from satcache_env.broadcast.state import State
from satcache_env.broadcast.stations import NODE, connect, grow
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.sampling import pick
from satcache_env.compiled.struct import Flags, Floats, Floats2D, Ints, SharedStruct
from satcache_env.support.messages import InputError

_TRIES = 16  # of drawing from the whole library, before drawing from just what is left


class DemandRules(SharedStruct):
    zipf: Floats2D  # (region, rank)
    rho: float
    columns: int  # of the grid over which popularity is correlated
    region_starts: Ints  # each region's first station, and the end of the last
    smallest_mbit: float
    log_size_ratio: float
    backhaul_mhz: float


def demand_rules(settings: BroadcastSettings, columns: int, stations: Ints) -> DemandRules:
    """`stations` is how many each region has."""
    smallest_mbit, largest_mbit = settings.file_size_mbit
    return DemandRules(
        zipf=_zipf(settings, len(stations)),
        rho=settings.rho,
        columns=columns,
        region_starts=np.cumsum([0, *stations]),
        smallest_mbit=smallest_mbit,
        log_size_ratio=math.log(largest_mbit / smallest_mbit),
        backhaul_mhz=settings.backhaul_mhz,
    )


def _zipf(settings: BroadcastSettings, regions: int) -> Floats2D:
    """Equation (4), scaled so that every region's popularity has the same sum as the first's."""
    exponents = settings.zipf_exponents
    if exponents is not None and len(exponents) != regions:
        raise InputError(
            f"zipf_exponents has {len(exponents)} entries. Give {regions}, one for each region."
        )
    ranks = np.arange(1.0, settings.files + 1)
    zipf = np.array([ranks**-each for each in exponents or [settings.zipf_exponent] * regions])
    totals = zipf.sum(axis=1, keepdims=True)
    return zipf * (totals[0] / totals)


@kernel
def draw_demand(rules: DemandRules, rng: np.random.Generator, state: State) -> None:
    regions, files = rules.zipf.shape
    for file in range(files):
        spread = math.exp(rules.log_size_ratio * rng.random())
        state.file_size_mbit[file] = rules.smallest_mbit * spread
    popularity, cumulative = np.empty((regions, files)), np.empty(files)
    draw_popularity(rules, rng, popularity)
    places_km, nodes = np.empty((2, len(state.stations) + 1)), np.empty(len(state.stations), NODE)
    state.dealt.fill(False)
    for region in range(regions):
        first, stop = rules.region_starts[region], rules.region_starts[region + 1]
        x_km, y_km = places_km[0][: stop - first + 1], places_km[1][: stop - first + 1]
        grow(rng, x_km, y_km)
        connect(x_km, y_km, rules.backhaul_mhz, nodes, state.stations[first:stop])
        total = 0.0
        for file in range(files):
            cumulative[file] = total = total + popularity[region, file]
        for station in range(first, stop):
            entries = slice(state.station_starts[station], state.station_starts[station + 1])
            wanted = state.station_files[entries]
            _draw_distinct(rng, popularity[region], cumulative, state.dealt, wanted)


@kernel
def draw_popularity(rules: DemandRules, rng: np.random.Generator, popularity: Floats2D) -> None:
    """Equation (5), not yet scaled to sum to 1. The first region ranks the files in order."""
    rho, columns = rules.rho, rules.columns
    for region in range(len(popularity)):
        own = popularity[region]
        for file in range(len(own)):  # Fisher and Yates's shuffle, from the inside out
            place = int(rng.random() * (file + 1)) if region else file
            own[file] = own[place]
            own[place] = rules.zipf[region, file]
        row, column = divmod(region, columns)
        for file in range(len(own)):
            if row and column:
                west, south = popularity[region - 1, file], popularity[region - columns, file]
                inherited = rho * (west + south) - rho**2 * popularity[region - columns - 1, file]
                own[file] = inherited + (1 - rho**2) * own[file]
            elif row or column:
                neighbour = popularity[region - (1 if column else columns), file]
                own[file] = rho * neighbour + math.sqrt(1 - rho**2) * own[file]


@inlined
def _draw_distinct(
    rng: np.random.Generator, weights: Floats, cumulative: Floats, taken: Flags, files: Ints
) -> None:
    """Without replacement. `taken` is all False before and after."""
    for entry in range(len(files)):
        file = 0
        for _ in range(_TRIES):
            file = pick(rng, cumulative)
            if not taken[file]:
                break
        if taken[file]:
            file = _among_the_rest(weights, taken, rng.random())
        files[entry], taken[file] = file, True
    for entry in range(len(files)):
        taken[files[entry]] = False


@inlined
def _among_the_rest(weights: Floats, taken: Flags, chance: float) -> int:
    left, chosen = 0.0, 0
    for file in range(len(weights)):
        left += 0.0 if taken[file] else chance * weights[file]
    for file in range(len(weights)):
        if not taken[file]:
            chosen, left = file, left - weights[file]
            if left < 0:
                break
    return chosen
