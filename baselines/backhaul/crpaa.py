"""CRPAA: computing resources first. Cai et al. (2025), Section V-A3.

The route is JA's, planned for the raw image, and is not changed once the image has shrunk.
"""

from satcache_env.backhaul.ledger import compute_move
from satcache_env.backhaul.offers import EARLIEST_RAW, offered_moves
from satcache_env.baselines.backhaul.following import present_image, row_along
from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.core.simulator import Observation


class Crpaa(EpisodePolicy):
    def begin(self) -> None:
        self._routes: dict[int, list[int]] = {}

    def act(self, observation: Observation) -> int:
        number = present_image(self.episode.state)
        if number is not None and number not in self._routes:
            self._routes[number] = self._route(number)
        return row_along(self.episode.state, self._routes)

    def _route(self, number: int) -> list[int]:
        ledger = self.episode.state.ledger
        moves = offered_moves(self.episode.state, number)[EARLIEST_RAW]
        for made, stop in enumerate(ledger.stops_of(number, moves)[:-1]):
            compress = compute_move(ledger, stop.slot, stop.node)
            if ledger.free_mbit[compress] >= ledger.images["size_mbit"][number]:
                return [*moves[:made], compress, *moves[made:]]
        return moves
