import pytest

from satcache_env import InputError
from satcache_env.agents import load_agent, with_search
from satcache_env.baselines.rollout import play
from satcache_env.core.registry import load_problem
from satcache_env.train import evaluate
from tests.helpers import make, make_small


@pytest.mark.parametrize("problem", ["backhaul", "beamforming"])
def test_a_search_improves_on_its_agent_and_is_what_evaluate_plays(problem):
    env = make(problem).unwrapped
    agent, sign = load_agent("pretrained", env), load_problem(problem).objective.sign
    searched = play(env, with_search(agent, env), 0)
    assert sign * searched.score.objective > sign * play(env, agent, 0).score.objective
    assert searched.illegal_actions == 0
    named = evaluate(problem, ["pretrained-search"], episodes=1, rivals=False)
    assert named.policies["pretrained-search"].episodes == [searched.score.objective]


@pytest.mark.parametrize("settings", [{}, {"cache_policy": "pac"}])
def test_a_beamforming_search_of_one_trial_is_the_agent(settings, monkeypatch):
    monkeypatch.setattr("satcache_env.agents.searching.beamforming._TRIALS", 1)
    env = make("beamforming", **settings).unwrapped
    agent = load_agent("pretrained", env)
    assert play(env, with_search(agent, env), 1).score == play(env, agent, 1).score


def test_caching_has_no_search_and_says_which_problems_have():
    with pytest.raises(InputError, match="choose from: backhaul, beamforming"):
        evaluate("caching", ["pretrained-search"], episodes=1)
    with pytest.raises(InputError, match=r"with_search\(load_agent"):
        load_agent("pretrained-search", make_small("caching"))
