"""Train MaskablePPO on the native batch, and evaluate it beside a baseline."""

from sb3_contrib import MaskablePPO

from satcache_env.agents.sb3 import BatchVecEnv, CandidatePolicy
from satcache_env.train import evaluate

SETTINGS = {"slots": 2, "requests_per_slot": 16}  # short episodes, so that this takes seconds
STEPS = 10_000

env = BatchVecEnv("satcache/Caching-v0", num_envs=32, **SETTINGS)
# Environment i is seeded with seed + i. Seeds below 100,000 are kept for evaluation.
model = MaskablePPO(
    CandidatePolicy, env, n_steps=32, batch_size=256, n_epochs=2, learning_rate=3e-3, seed=10**6
)
model.learn(STEPS)
result = evaluate("caching", {"random": "random", "ppo": model}, episodes=10, **SETTINGS)
print(result)
