"""Maximum-weight matching, the usual way to assign laser terminals.

A second link saves a request far less than the first, which one matching of all terminals would
not see. So each round gives a satellite at most one more link, weighed by what it then gains.
"""

import networkx

from satcache_env.baselines.inflight.association import Association
from satcache_env.baselines.inflight.planner import SlotPlanner


class Matching(SlotPlanner):
    lasting_power = 0.75  # chosen on validation seeds

    def associate(self, slot: Association) -> None:
        useful = slot.useful
        while True:
            gains = ((*pair, slot.net_gain_ms(pair)) for pair in useful if slot.is_free(pair))
            graph: networkx.Graph[int] = networkx.Graph()
            graph.add_weighted_edges_from(edge for edge in gains if edge[2] > 0)
            if not graph:
                return
            for piece in networkx.connected_components(graph):
                matched = networkx.max_weight_matching(graph.subgraph(piece).copy())
                slot.add_in_order(sorted((min(ends), max(ends)) for ends in matched))
