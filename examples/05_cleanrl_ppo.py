"""PPO with action masks on the native batch, in one file, in the manner of CleanRL."""

import gymnasium as gym
import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

SETTINGS = {"slots": 2, "requests_per_slot": 16}  # short episodes, so that this takes seconds
ENVS, STEPS, UPDATES, EPOCHS, MINIBATCHES = 32, 32, 10, 2, 4
DISCOUNT, TRACE_DECAY, CLIP, WIDTH = 0.9, 0.8, 0.2, 32

torch.manual_seed(0)
# With same-step resets, every stored step is a real one.
envs = gym.make_vec(
    "satcache_env:satcache/Caching-v0", ENVS, autoreset_mode="same_step", **SETTINGS
)
row_size = envs.single_observation_space["candidates"].shape[1]
context_size = envs.single_observation_space["context"].shape[0]
actor = nn.Sequential(nn.Linear(row_size, WIDTH), nn.Tanh(), nn.Linear(WIDTH, 1))  # scores a row
critic = nn.Sequential(nn.Linear(context_size, WIDTH), nn.Tanh(), nn.Linear(WIDTH, 1))
optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], lr=0.01)


def judge(seen):
    scores = actor(torch.as_tensor(seen["candidates"])).squeeze(-1)
    illegal = torch.as_tensor(seen["action_mask"]) == 0
    values = critic(torch.as_tensor(seen["context"])).squeeze(-1)
    return Categorical(logits=scores.masked_fill(illegal, -1e9)), values


@torch.no_grad()
def collect(observations):
    seen, played, objectives = [], [], []
    for _ in range(STEPS):
        choice, values = judge(observations)
        actions = choice.sample()
        seen.append(observations)  # the environment never changes an array it has handed out
        observations, rewards, ended, _, infos = envs.step(actions.numpy())
        outcome = torch.as_tensor(rewards, dtype=torch.float32), torch.as_tensor(~ended)
        played.append((actions, choice.log_prob(actions), values, *outcome))
        if ended.any():
            objectives.extend(infos["final_info"]["objective"][ended])
    actions, log_chances, values, rewards, going_on = map(torch.stack, zip(*played, strict=True))
    advantages, later, next_values = torch.zeros_like(values), 0.0, judge(observations)[1]
    for step in reversed(range(STEPS)):
        discount = DISCOUNT * going_on[step]  # episodes terminate, and are never truncated
        surprise = rewards[step] + discount * next_values - values[step]
        advantages[step] = later = surprise + discount * TRACE_DECAY * later
        next_values = values[step]
    batch = {key: np.concatenate([each[key] for each in seen]) for key in observations}
    targets = [each.flatten() for each in (actions, log_chances, advantages, advantages + values)]
    return observations, batch, targets, np.mean(objectives)


def learn(batch, actions, old_log_chances, advantages, returns):
    advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    for _ in range(EPOCHS):
        for part in torch.randperm(len(actions)).chunk(MINIBATCHES):
            choice, values = judge({key: rows[part.numpy()] for key, rows in batch.items()})
            ratio = (choice.log_prob(actions[part]) - old_log_chances[part]).exp()
            clipped = ratio.clamp(1 - CLIP, 1 + CLIP)
            gain = torch.min(ratio * advantages[part], clipped * advantages[part])
            optimiser.zero_grad()
            (0.5 * (values - returns[part]).square() - gain).mean().backward()
            optimiser.step()


observations, _ = envs.reset(seed=10**6)  # seeds below 100,000 are kept for evaluation
costs = []
for update in range(UPDATES):
    observations, batch, targets, cost = collect(observations)
    learn(batch, *targets)
    costs.append(cost)
    print(f"update {update}: cost per request {cost:.1f}")
