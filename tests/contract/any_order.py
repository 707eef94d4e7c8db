"""Public calls in any order, good and bad. `test_any_order.py` runs this with bounds checked."""

import copy
import pickle
import sys
import warnings

import gymnasium as gym
import hypothesis
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from hypothesis import stateful
from hypothesis import strategies as st

from satcache_env import InputError
from satcache_env.baselines import make_policy
from satcache_env.baselines.catalogue import catalogue_of
from satcache_env.core.multi_agent import ParallelTeamEnv, TurnTakingEnv
from satcache_env.core.single import SingleEnv
from satcache_env.core.vector import BatchEnv
from tests.helpers import samples

SIZE = 3
REFUSALS = (InputError, ResetNeeded, gym.error.Error)
BAD_ACTIONS = [-1, -(2**63), 2**31, 2**63 - 1, 2**70, 0.5, None, "0", [], [[1]], np.nan, np.inf]
SEEDS = st.sampled_from([None, 0, 1, 2, 2**63, -1])
SETTINGS = hypothesis.settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    stateful_step_count=25,
    suppress_health_check=list(hypothesis.HealthCheck),
    phases=[hypothesis.Phase.generate],
)


def through_read_only_buffers(env):
    """As Ray sends it."""
    buffers = []
    content = pickle.dumps(env, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(content, buffers=[buffer.raw().toreadonly() for buffer in buffers])


CLONES = [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env)), through_read_only_buffers]


def refusable(call, *arguments, **named):
    try:
        return call(*arguments, **named)
    except REFUSALS:
        return None


class Shell(stateful.RuleBasedStateMachine):
    problem = ""
    episodes_checked = 0

    @stateful.initialize(kind=st.integers(0, 5), extreme=st.integers(0, 20), flat=st.booleans())
    def make(self, kind, extreme, flat):
        extremes = [{}, *samples(self.problem).EXTREMES]
        settings = {**samples(self.problem).SMALL, **extremes[extreme % len(extremes)]}
        settings["observation"] = "flat" if flat else "candidates"
        if kind < 3:
            self.env = (SingleEnv, ParallelTeamEnv, TurnTakingEnv)[kind](self.problem, **settings)
        else:
            self.env = BatchEnv(self.problem, SIZE, list(AutoresetMode)[kind - 3], **settings)
        self.rng = np.random.default_rng(0)

    @stateful.rule(seed=SEEDS)
    def reset(self, seed):
        refusable(self.env.reset, seed=seed)

    @stateful.rule(rows=st.lists(st.booleans(), min_size=SIZE, max_size=SIZE), seed=SEEDS)
    def reset_some(self, rows, seed):
        refusable(self.env.reset, seed=seed, options={"reset_mask": np.array(rows)})

    @stateful.rule(steps=st.sampled_from([1, 3, 30]))
    def step(self, steps):
        for _ in range(steps):
            self.send(self.any_action)

    @stateful.rule(bad=st.sampled_from(BAD_ACTIONS), fills=st.booleans())
    def step_badly(self, bad, fills):
        fills = fills and isinstance(bad, int | float)
        self.send(lambda space: np.full(space.shape, bad) if fills else bad)

    @stateful.rule(steps=st.sampled_from([1, 200]))
    def let_a_baseline_take_over(self, steps):
        if isinstance(self.env, SingleEnv):
            policy = make_policy(catalogue_of(self.problem).heuristic, self.env)
            episode = self.env.episode
            for _ in range(steps):
                if episode.state.done:
                    refusable(policy, {})
                    break
                self.env.step(policy(episode.simulator.observe(episode.state)))

    @stateful.rule(clone=st.sampled_from(CLONES))
    def go_on_with_a_copy(self, clone):
        self.env = clone(self.env)

    @stateful.rule()
    def look(self):
        env = self.env
        for name in ("action_masks", "state", "close"):
            refusable(getattr(env, name, lambda: None))
        refusable(getattr, env, "instance", None)
        if isinstance(env, TurnTakingEnv):
            for agent in (*env.possible_agents[:3], "nobody"):
                refusable(env.observe, agent)

    @stateful.invariant()
    def a_finished_episode_passes_the_check(self):
        for episode in getattr(self.env, "episodes", None) or [self.env.episode]:
            if episode.resets and episode.state.done:
                assert np.isclose(episode.check().objective, episode.summary()["objective"])
                type(self).episodes_checked += 1

    def any_action(self, space):
        space.seed(int(self.rng.integers(2**32)))
        return space.sample()

    def send(self, action_in):
        env = self.env
        if isinstance(env, ParallelTeamEnv):
            refusable(env.step, {a: action_in(env.action_space(a)) for a in env.possible_agents})
        elif isinstance(env, TurnTakingEnv):
            action = action_in(env.action_space(env.possible_agents[0]))
            refusable(env.step, None if env.episode.state.done else action)
        else:
            refusable(env.step, action_in(env.action_space))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    Shell.problem = sys.argv[1]
    stateful.run_state_machine_as_test(Shell, settings=SETTINGS)
    print(Shell.episodes_checked)
