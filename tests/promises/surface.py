"""The public surface and each id's behaviour, as data to compare with what was released.

At a release, `python -m tests.promises.surface` adds what is new. It never removes or changes
an entry.
"""

import inspect
import json
from pathlib import Path

import gymnasium as gym
import numpy as np

import satcache_env
from satcache_env import agents, baselines, train
from satcache_env.backhaul.graph import time_expanded_graph
from satcache_env.baselines.catalogue import catalogue_of
from satcache_env.baselines.rollout import play
from satcache_env.core.graphs import graph_features
from satcache_env.core.multi_agent import ParallelTeamEnv
from satcache_env.core.registry import ENV_IDS, load_problem
from satcache_env.core.reward_terms import term_meanings
from satcache_env.core.vector import BatchEnv
from satcache_env.train.cli import app

STORED = Path(__file__).parent / "stored"
NAMES = STORED / "public-names.txt"
SHIPPED_SCORES = STORED / "shipped-scores.json"

_COMPARED_STEPS = 60
_SCORED_EPISODES = 5


def public_names():
    from satcache_env.agents import sb3  # needs torch, which the rest of this file does not

    for module in (satcache_env, baselines, agents, sb3, train):
        for name in module.__all__:
            yield f"{module.__name__}.{name}"
    functions = (baselines.make_policy, agents.load_agent, train.evaluate, sb3.BatchVecEnv)
    functions += (time_expanded_graph, satcache_env.parallel_env, satcache_env.aec_env)
    functions += (train.sweep, train.Entry, train.write_report, agents.with_search)
    for function in (*functions, BatchEnv, ParallelTeamEnv):
        for place, argument in enumerate(inspect.signature(function).parameters.values()):
            position = f" at {place}" if function in functions and argument.kind < 2 else ""
            yield f"{function.__name__}({argument.replace(annotation=argument.empty)}){position}"
    for command in (name for name in app if not name.startswith("-")):
        flags = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
        for argument in flags:
            yield from (f"satcache {command} {n}" for n in argument.names if n.startswith("--"))
    for name, env_id in ENV_IDS.items():
        problem = load_problem(name)
        kinds = {
            "preset": problem.presets,
            "setting": problem.settings.model_fields,
            "metric": problem.metrics,
            "policy": catalogue_of(name).policies,
            "reward term": term_meanings(name),
            "node feature": graph_features(name)["nodes"],
            "edge feature": graph_features(name)["edges"],
        }
        yield from (f"{env_id} {kind} {each}" for kind, names in kinds.items() for each in names)


def trajectory_path(env_id):
    return STORED / f"trajectory-{env_id.partition('/')[2]}.json"


def trajectory(env_id, preset, actions=None):
    """An episode of seed 0: with these actions, or else with random legal ones."""
    env, rng = gym.make(env_id, preset=preset), np.random.default_rng(0)
    observation, _ = env.reset(seed=0)
    taken, rewards, seen, done = [], [], [], False
    while not done:
        seen.append(sum(_fingerprint(values) for values in observation.values()))
        taken.append(
            actions[len(taken)] if actions else _random(env.action_space, observation, rng)
        )
        observation, reward, done, _, info = env.step(taken[-1])
        rewards.append(reward)
    return {
        "spaces": {key: list(space.shape) for key, space in env.observation_space.items()},
        "features": {k: [*v] for k, v in env.unwrapped.episode.simulator.features.items()},
        "actions": taken,
        "observations": seen[:_COMPARED_STEPS],
        "rewards": rewards[:_COMPARED_STEPS],
        "objective": info["objective"],
    }


def shipped_scores(env_id):
    """The first shipped agent's objective in the first episodes of `benchmark`."""
    env = gym.make(env_id, preset="benchmark").unwrapped
    agent = agents.load_agent("pretrained-v0", env)
    return [play(env, agent, seed).score.objective for seed in range(_SCORED_EPISODES)]


def _fingerprint(values):
    """A sum that changes if any value changes or moves."""
    return float(values.ravel() @ np.cos(np.arange(values.size)))


def _random(space, observation, rng):
    if isinstance(space, gym.spaces.Box):
        return rng.uniform(-1, 1, space.shape).round(2).tolist()
    legal = np.flatnonzero(observation["action_mask"])
    return int(rng.choice(legal[:-1] if len(legal) > 1 else legal))


if __name__ == "__main__":
    released = NAMES.read_text().splitlines() if NAMES.exists() else []
    NAMES.write_text("\n".join(sorted({*released, *public_names()})) + "\n")
    for env_id in ENV_IDS.values():
        if not trajectory_path(env_id).exists():
            recorded = {preset: trajectory(env_id, preset) for preset in ("paper", "benchmark")}
            trajectory_path(env_id).write_text(json.dumps(recorded) + "\n")
    scores = json.loads(SHIPPED_SCORES.read_text())
    scores |= {each: shipped_scores(each) for each in ENV_IDS.values() if each not in scores}
    SHIPPED_SCORES.write_text(json.dumps(scores, indent=1) + "\n")
