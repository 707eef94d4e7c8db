"""The objective and the metrics of a state. A request that still waits counts as lost."""

import numpy as np

from satcache_env.joint.network import NONE, true_soon
from satcache_env.joint.state import NEIGHBOUR, OWN_CACHE, State

_PERCENTILE = 95


def summary_of(state: State) -> dict[str, float]:
    summary = {
        "objective": 0.0,
        "demand": float(state.requests["count"].sum()),
        "uncovered": 0.0,
        "ground_files": state.ground_files,
        "links_set_up": state.links_set_up,
    }
    sendings = int(state.sendings.sum())
    if state.beam_files:
        summary["beam_use"] = sendings / state.beam_files
    if sendings:
        summary["hit_ratio"] = state.sendings[OWN_CACHE] / sendings
        summary["neighbour_share"] = state.sendings[NEIGHBOUR] / sendings
    return summary | _waits(state) if len(state.requests) else summary


def _waits(state: State) -> dict[str, float]:
    cells, slots, network = state.requests["cell"], state.requests["slot"], state.network
    counts, served = state.requests["count"].astype(float), state.served_slot != NONE
    waited = np.where(served, state.served_slot - slots, state.patience_slots) + 1
    covered = np.zeros((network.slots, len(state.cells)), bool)
    covered[network.covers["owner"] // network.satellites, network.covers["cell"]] = True
    in_time = true_soon(covered, state.patience_slots - 1)[slots, cells]
    waits = {"uncovered": counts[~in_time].sum() / counts.sum()}
    counts *= slots <= state.slot
    if not counts.any():
        return waits
    asked, cell_slots = np.bincount(cells, counts), np.bincount(cells, counts * waited)
    waits |= {
        "objective": state.slot_s * cell_slots.sum() / asked.sum(),
        "served": counts[served].sum() / asked.sum(),
        "worst_cell_s": state.slot_s * (cell_slots[asked > 0] / asked[asked > 0]).max(),
    }
    if served.any():
        within = np.bincount(waited[served], counts[served]).cumsum()
        waits["latency_s"] = state.slot_s * (counts * waited)[served].sum() / within[-1]
        waits["latency_95_s"] = state.slot_s * (100 * within >= _PERCENTILE * within[-1]).argmax()
    return waits
