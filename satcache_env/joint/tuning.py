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
    unclaimed_weight: float  # of a cell for which the satellite is not the highest bidder
    near_claim: float  # more, if the cell is nearly as good as those that it wins
    link_ahead: float  # of a cell that it covers in the next slot
    link_expected: float  # on the requests expected ahead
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
    linked_copy: float  # what a copy counts for on a linked neighbour
    covering_copy: float  # on one in range that covers cells next
    other_copy: float
    prefetch_margin: float


FITTED = {
    "per_request": 0.075,
    "hot_discount": 1.7,
    "hot_rate": 0.11,
    "gap_urgency": 3.0,
    "neighbour_factor": 0.96,
    "feeder_factor": 0.63,
    "feeder_price": 0.11,
    "unlinked_factor": 0.75,
    "price_factor": 1.3,
    "unclaimed_weight": 0.0045,
    "link_expected": 0.0025,
    "half_link_files": 0.12,
    "feeder_offer": 0.062,
    "mutual_factor": 0.64,
    "terminal_price": 0.11,
    "kept_bonus": 0.033,
    "memory": 0.891,
    "present_weight": 0.21,
    "slot_discount": 0.814,
    "claimed_weight": 1.0,
    "keep_expected": 0.74,
    "linked_copy": 3.8,
    "covering_copy": 7.0,
    "other_copy": 1.3,
    "prefetch_margin": 0.048,
    "link_ahead": 0.012,
    "near_claim": 0.071,
}
