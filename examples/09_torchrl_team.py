"""One masked TorchRL actor for every agent of a team, trained by REINFORCE."""

import torch
from tensordict.nn import TensorDictModule
from torch import nn
from torchrl.envs import ExplorationType, MarlGroupMapType, PettingZooWrapper, set_exploration_type
from torchrl.modules import MaskedCategorical, ProbabilisticActor

import satcache_env

# Short episodes, so that this takes seconds.
SETTINGS = {"slots": 2, "requests_per_slot": 16, "sites": [(-12, -77), (-3, -60)]}
ROUNDS, STEPS, WIDTH = 12, 50, 32

torch.manual_seed(0)
team = satcache_env.parallel_env("satcache/Caching-v0", shared_reward=False, **SETTINGS)
env = PettingZooWrapper(team, group_map=MarlGroupMapType.ALL_IN_ONE_GROUP, use_mask=True)
ROWS, MASK = ("agents", "observation", "candidates"), ("agents", "action_mask")
row_size = env.observation_spec[ROWS].shape[-1]
score = nn.Sequential(nn.Linear(row_size, WIDTH), nn.Tanh(), nn.Linear(WIDTH, 1), nn.Flatten(-2))
actor = ProbabilisticActor(
    TensorDictModule(score, in_keys=[ROWS], out_keys=[("agents", "logits")]),
    in_keys={"logits": ("agents", "logits"), "mask": MASK},
    out_keys=[env.action_key],
    distribution_class=MaskedCategorical,
)
optimiser = torch.optim.Adam(score.parameters(), lr=0.03)


@torch.no_grad()
def play(seed, steps):
    """As many episodes as fit in `steps`."""
    with set_exploration_type(ExplorationType.RANDOM):
        start = env.reset(seed=seed)
        return env.rollout(
            steps, actor, break_when_any_done=False, auto_reset=False, tensordict=start
        )


def reward_a_step(rollout):
    return rollout["next", "agents", "reward"].sum().item() / len(rollout)


before = play(0, 2 * STEPS)
for number in range(ROUNDS):
    rollout = play(10**6 + number, STEPS)  # seeds below 100,000 are kept for evaluation
    deciding = rollout[MASK].sum(-1) > 1
    rewards = rollout["next", "agents", "reward"].squeeze(-1)[deciding]
    log_chances = actor.get_dist(rollout).log_prob(rollout[env.action_key])[deciding]
    optimiser.zero_grad()
    (-(log_chances * (rewards - rewards.mean())).mean()).backward()
    optimiser.step()
after = play(0, 2 * STEPS)
print(
    f"reward a step: {reward_a_step(before):.2f} before training, {reward_a_step(after):.2f} after"
)
