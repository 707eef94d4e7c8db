"""One policy shared by every agent, with SuperSuit making a batch of the agents of two teams."""

import numpy as np
import supersuit

import satcache_env

COST = 4  # the column of `candidates` that holds what a row costs; see docs/caching.md
SETTINGS = {"slots": 2, "requests_per_slot": 16}


def cheapest(observations):
    costs = observations["candidates"][..., COST]
    return np.where(observations["action_mask"], costs, np.inf).argmin(axis=-1)


team = satcache_env.parallel_env("satcache/Caching-v0", **SETTINGS)
envs = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(team), 2)
agents = len(team.possible_agents)

observations, _ = envs.reset(seed=0)
costs = {}
while len(costs) < 2:
    observations, rewards, ended, _, infos = envs.step(cheapest(observations))
    for row in np.flatnonzero(ended):
        costs.setdefault(row // agents, infos[row]["objective"])
for number, cost in sorted(costs.items()):
    print(f"team {number}: cost per request {cost:.1f}")
