"""Compiled code checks no bounds, so no use of an environment may reach it in a bad state."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from satcache_env import InputWarning, parallel_env
from satcache_env.core.registry import ENV_IDS
from tests.contract.test_vector import native
from tests.helpers import assert_same, each_problem, make_small, random_action, samples

pytestmark = each_problem


def test_no_order_of_calls_reads_out_of_bounds(problem):
    done = subprocess.run(
        [sys.executable, "-m", "tests.contract.any_order", problem],
        cwd=Path(__file__).parents[2],
        env={**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 0


@pytest.mark.parametrize("writable", [True, False])
def test_copies_from_shared_buffers_keep_their_own_states(problem, writable):
    env, buffers = make_small(problem).unwrapped, []
    observation, _ = env.reset(seed=0)
    content = pickle.dumps(env, protocol=5, buffer_callback=buffers.append)
    buffers = [each.raw() if writable else each.raw().toreadonly() for each in buffers]
    copies = [pickle.loads(content, buffers=buffers) for _ in range(2)]
    rng, done = np.random.default_rng(0), False
    while not done:
        action = random_action(env.action_space, observation, rng)
        observation, _, done, _, _ = result = env.step(action)
        for each in copies:
            assert_same(each.step(action)[:3], result[:3])


def test_a_batch_that_was_only_partly_reset_refuses_to_step(problem):
    batch = native(problem, 2)
    with pytest.raises(ResetNeeded):
        batch.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(ResetNeeded):
        batch.step(batch.action_space.sample())


def test_an_interrupted_reset_leaves_nothing_to_step(problem, monkeypatch):
    def interrupt(state, rng):
        raise KeyboardInterrupt

    for env in (make_small(problem).unwrapped, native(problem, 2)):
        env.reset(seed=0)
        with monkeypatch.context() as patch:
            patch.setattr(make_small(problem).unwrapped.episode.simulator, "reset", interrupt)
            with pytest.raises(KeyboardInterrupt):
                env.reset(seed=1)
        with pytest.raises(ResetNeeded):
            env.step(env.action_space.sample())


def test_a_setting_given_to_reset_is_not_ignored_in_silence(problem):
    small = samples(problem).SMALL
    name = next(iter(small))
    for env in (make_small(problem), native(problem, 1), parallel_env(ENV_IDS[problem], **small)):
        with pytest.warns(InputWarning, match=f"ignores the option {name}"):
            env.reset(options={name: small[name]})
