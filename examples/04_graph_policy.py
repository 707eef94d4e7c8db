"""A message-passing policy on the graph observation, trained by MaskablePPO.

It reads none of the priced features of a candidate: only what kind of row it is, and the node and
the edge that it stands for.
"""

import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

from satcache_env.agents.sb3 import BatchVecEnv
from satcache_env.train import evaluate

# Few satellites and short episodes, so that this takes seconds.
SETTINGS = {"observation": "graph", "constellation": "delta:60:24/4/1@4000", "slots": 1}
STEPS = 6_000
WIDTH, ROUNDS = 16, 2
KINDS = 3  # the first columns of `candidates`: is_cache, is_cloud and is_reject


def rows_at(table, numbers):
    """Rows of (batch, row, feature), by (batch, n) numbers. Zeros where a number is -1."""
    picked = table.take_along_dim(numbers.long().clamp(min=0)[..., None], dim=1)
    return picked * (numbers >= 0)[..., None]


class MessagePassing(BaseFeaturesExtractor):
    """Gives a score for each candidate, and then the state's value."""

    def __init__(self, space):
        super().__init__(space, features_dim=space["candidate_node"].shape[0] + 1)
        node_width, edge_width = space["nodes"].shape[1], space["edges"].shape[1]
        self.embed = nn.Linear(node_width, WIDTH)
        self.messages = nn.ModuleList(nn.Linear(WIDTH + edge_width, WIDTH) for _ in range(ROUNDS))
        self.score = nn.Sequential(
            nn.Linear(KINDS + WIDTH + edge_width, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1)
        )
        self.value = nn.Linear(WIDTH, 1)

    def forward(self, seen):
        nodes, edges = self.embed(seen["nodes"]).relu(), seen["edges"]
        tails, heads = seen["edge_ends"].long().unbind(dim=-1)
        for message in self.messages:
            # Against the flow of data, so that a source hears of the site that is asking.
            sent = message(torch.cat([rows_at(nodes, heads), edges], dim=-1)).relu()
            sent = sent * seen["edge_mask"][..., None]
            nodes = nodes.scatter_add(1, tails[..., None].expand_as(sent), sent)
        parts = [
            seen["candidates"][..., :KINDS],
            rows_at(nodes, seen["candidate_node"]),
            rows_at(edges, seen["candidate_edge"]),
        ]
        present = seen["node_mask"][..., None]
        pooled = (nodes * present).sum(dim=1) / present.sum(dim=1).clamp(min=1)
        return torch.cat([self.score(torch.cat(parts, dim=-1))[..., 0], self.value(pooled)], dim=-1)


class Columns(nn.Module):
    def __init__(self, columns):
        super().__init__()
        self.columns = columns

    def forward(self, outputs):
        return outputs[:, self.columns]


class GraphPolicy(MaskableActorCriticPolicy):
    def __init__(self, *spaces_and_schedule):
        ours = {"features_extractor_class": MessagePassing, "net_arch": [], "ortho_init": False}
        super().__init__(*spaces_and_schedule, **ours)
        self.action_net, self.value_net = Columns(slice(-1)), Columns(slice(-1, None))


env = VecNormalize(BatchVecEnv("satcache/Caching-v0", num_envs=32, **SETTINGS), norm_obs=False)
model = MaskablePPO(
    GraphPolicy,
    env,
    n_steps=16,
    batch_size=128,
    n_epochs=2,
    learning_rate=1e-2,
    gamma=0.9,
    seed=10**6,
)
before = evaluate("caching", {"graph": model}, episodes=5, **SETTINGS)
model.learn(STEPS)
result = evaluate("caching", {"graph": model, "random": "random"}, episodes=5, **SETTINGS)
print(result)
