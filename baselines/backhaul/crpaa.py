"""CRPAA: computing resources first. Cai et al. (2025), Section V-A3.

The route is JA's, planned for the raw image, and is not changed once the image has shrunk.
"""

from satcache_env.backhaul.ledger import compute_move
from satcache_env.baselines.backhaul.router import Router


class Crpaa(Router):
    def route(self, number: int) -> list[int]:
        ledger, made = self.ledger, self.ledger.moves_of(number)
        moves = self.earliest_as_it_is(number)
        for n, stop in enumerate(ledger.stops_of(number, made + moves)[len(made) : -1]):
            compress = compute_move(ledger, stop.slot, stop.node)
            has_room = ledger.free_mbit[compress] >= ledger.images["size_mbit"][number]
            if has_room and not stop.compressed:
                return [*moves[:n], compress, *moves[n:]]
        return moves
