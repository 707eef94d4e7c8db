"""The constants of the values by which `coupled` chooses. They were fitted on validation seeds.

A worth is counted in requests served at once.
"""

from satcache_env.compiled.struct import SharedStruct


class Tuning(SharedStruct):
    # Files and beams
    per_request: float  # a request's worth, beyond the wait that serving it saves
    hot_discount: float  # on a file so popular that it would be sent later anyway
    hot_rate: float  # requests a cell and slot at which half of that applies
    gap_urgency: float  # more, in a cell that few satellites will cover
    neighbour_factor: float  # on the worth of a file that needs a neighbour's cache
    feeder_factor: float
    feeder_price: float  # what a feeder's file would be worth to another
    unlinked_factor: float  # on a file that is not cached, before links are known
    price_factor: float  # on what a later satellite bids for a cell
    # Links
    link_ahead: float  # the weight of a cell covered next, where one that it should win counts 1
    half_link_files: float  # a link of this capacity delivers half of what it offers
    feeder_offer: float  # on the worth of the files that no link offers
    mutual_factor: float  # on what a link offers its other end
    terminal_price: float  # of a terminal of a satellite that covers cells
    kept_bonus: float
    # Caches
    memory: float  # what is left of a past request after a slot
    present_weight: float  # of a cell that is covered now, where one covered next counts 1
    slot_discount: float
    claimed_weight: float  # more, for a cell that the satellite should win in the next slot
    keep_expected: float  # on the requests expected ahead
    anywhere_asked: float  # on those asked for in any cell, which a neighbour may fetch
    anywhere_waiting: float  # likewise, on those that wait
    linked_copy: float  # what a copy counts for on a linked neighbour
    covering_copy: float  # on one in range that covers cells next
    other_copy: float
    prefetch_margin: float


FITTED = {
    "per_request": 0.095,
    "hot_discount": 2.1,
    "hot_rate": 0.18,
    "gap_urgency": 2.8,
    "neighbour_factor": 0.94,
    "feeder_factor": 0.63,
    "feeder_price": 0.087,
    "unlinked_factor": 0.86,
    "price_factor": 1.2,
    "link_ahead": 0.014,
    "half_link_files": 0.14,
    "feeder_offer": 0.049,
    "mutual_factor": 0.55,
    "terminal_price": 0.092,
    "kept_bonus": 0.014,
    "memory": 0.91,
    "present_weight": 0.19,
    "slot_discount": 0.88,
    "claimed_weight": 0.65,
    "keep_expected": 0.44,
    "anywhere_asked": 7.9,
    "anywhere_waiting": 2.1,
    "linked_copy": 5.3,
    "covering_copy": 9.3,
    "other_copy": 2.3,
    "prefetch_margin": 0.026,
}
