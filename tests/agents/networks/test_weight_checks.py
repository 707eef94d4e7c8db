"""Damaged weights are refused on loading, with or without a checksum."""

import numpy as np
import pytest

from satcache_env import InputError
from satcache_env.agents import load_agent
from satcache_env.agents.agent import Agent, shipped_path
from satcache_env.agents.learning.learner import untrained_weights
from satcache_env.agents.learning.rollouts import Rollouts
from satcache_env.baselines.rollout import play
from tests.helpers import make_small
from tests.promises.surface import STORED


@pytest.mark.parametrize("problem", ["caching", "broadcast", "inflight", "backhaul", "beamforming"])
@pytest.mark.parametrize("zeros", [8, 400])
def test_a_zeroed_tail_is_refused(problem, zeros, tmp_path):
    load_agent(shipped_path(problem)).save(tmp_path / "new.safetensors")
    for source in (tmp_path / "new.safetensors", STORED / f"weights-{problem}.safetensors"):
        (tmp_path / "cut.safetensors").write_bytes(source.read_bytes()[:-zeros] + bytes(zeros))
        with pytest.raises(InputError, match=r"cut\.safetensors .* Use another copy"):
            load_agent(tmp_path / "cut.safetensors")


@pytest.mark.parametrize("problem", ["caching", "broadcast", "inflight", "backhaul", "beamforming"])
@pytest.mark.parametrize(
    "change",
    [
        lambda name, array: {f"{name}s": array},
        lambda name, array: {},
        lambda name, array: {name: array[:, :-1]},
        lambda name, array: {name: array.astype(np.float64)},
    ],
)
def test_a_tensor_that_does_not_fit_is_named(problem, change, tmp_path):
    agent = load_agent(shipped_path(problem))
    name = next(name for name in agent.weights if name.endswith("second.others"))
    agent.weights.update(change(name, agent.weights.pop(name)))
    agent.save(tmp_path / "odd.safetensors")
    with pytest.raises(InputError, match=name):
        load_agent(tmp_path / "odd.safetensors")


@pytest.mark.parametrize("width", [3, 12])
def test_compiled_caching_play_takes_any_width(width):
    env = make_small("caching").unwrapped
    weights = untrained_weights(env.episode.scenario, width, np.random.default_rng(0))
    agent = Agent(weights, load_agent("pretrained", env).metadata)
    played = [play(env, agent, seed).score.objective for seed in range(3)]
    compiled = [Rollouts(env.episode.scenario).objective(weights, seed) for seed in range(3)]
    assert compiled == pytest.approx(played)
