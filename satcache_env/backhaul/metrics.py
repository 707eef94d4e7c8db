"""The metrics of the routes booked so far."""

import numpy as np

from satcache_env.backhaul.ledger import Ledger, Longs, has_arrived, kind_of, links_into
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Record

_USES = ("compute_use", "link_use", "downlink_use", "storage_use")  # as the ledger's kinds


def summary(ledger: Ledger) -> dict[str, float]:
    capacity_mbit, free_mbit = np.zeros((2, len(_USES)), np.int64)
    delivered, waited_slots, compressed, uncovered = _tally(ledger, capacity_mbit, free_mbit)
    images = len(ledger.images)
    metrics = {"objective": delivered, "demand": images, "uncovered": uncovered / max(images, 1)}
    if images:
        metrics["delivered_share"] = delivered / images
    if delivered:
        metrics["delay_slots"] = waited_slots / delivered + 1
        metrics["compressed_share"] = compressed / delivered
    for name, total, free in zip(_USES, capacity_mbit.tolist(), free_mbit.tolist(), strict=True):
        if total:
            metrics[name] = (total - free) / total
    return metrics


@kernel
def _tally(ledger: Ledger, capacity_mbit: Longs, free_mbit: Longs) -> tuple[int, int, int, int]:
    """Add up each kind of resource. Count deliveries, their waits, the compressed and uncovered."""
    for move in range(len(ledger.free_mbit)):
        capacity_mbit[kind_of(ledger, move)] += ledger.capacity_mbit[move]
        free_mbit[kind_of(ledger, move)] += ledger.free_mbit[move]
    delivered = waited_slots = compressed = uncovered = 0
    for image in ledger.images:
        uncovered += not _is_covered(ledger, image)
        if has_arrived(image):
            delivered += 1
            waited_slots += image.slot - image.release_slot
            compressed += image.compressed
    return delivered, waited_slots, compressed, uncovered


@inlined
def _is_covered(ledger: Ledger, image: Record) -> bool:
    downlinks = 0
    for slot in range(image.release_slot, image.deadline_slot + 1):
        downlinks += len(links_into(ledger, slot, image.destination))
    return downlinks > 0
