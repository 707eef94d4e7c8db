"""A policy's score is what its own framework gives on the same seeds, or it is refused."""

import copy
import shutil
from functools import partial

import numpy as np
import pytest
import sb3_contrib
import stable_baselines3 as sb3
from sb3_contrib.common.maskable.evaluation import evaluate_policy as evaluate_masked
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from satcache_env import InputError
from satcache_env.agents import load_agent
from satcache_env.agents.sb3 import normalisation
from satcache_env.baselines import make_policy
from satcache_env.train import evaluate
from tests.helpers import each_problem, make_small, samples
from tests.train.common import save_untrained_agent

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:stable_baselines3")

SMALL = samples("caching").SMALL
EPISODES = 3
TINY = {"policy_kwargs": {"net_arch": [8]}}
ON = {"n_steps": 16, "batch_size": 16, **TINY}
OFF = {"buffer_size": 64, "learning_starts": 12, "batch_size": 4, **TINY}
LSTM = {**ON, "policy_kwargs": {"net_arch": [8], "lstm_hidden_size": 8}}
ANY_ACTION = {
    "ppo": (sb3.PPO, ON),
    "a2c": (sb3.A2C, TINY),
    "trpo": (sb3_contrib.TRPO, ON),
    "recurrent": (sb3_contrib.RecurrentPPO, LSTM),
    "ars-flat": (sb3_contrib.ARS, {"n_delta": 2, "zero_policy": False, **TINY}),
    "ppo-flat-normalised": (sb3.PPO, ON),
    "ppo-normalised": (sb3.PPO, ON),
    "ppo-rewards": (sb3.PPO, ON),
    "ppo-context": (sb3.PPO, ON),
}
MODELS = {
    "caching": ANY_ACTION
    | {
        "maskable": (sb3_contrib.MaskablePPO, ON),
        "maskable-flat-normalised": (sb3_contrib.MaskablePPO, ON),
        "dqn": (sb3.DQN, OFF),
        "dqn-normalised": (sb3.DQN, OFF),
        "qrdqn-flat": (sb3_contrib.QRDQN, OFF),
    },
    "beamforming": ANY_ACTION
    | {
        "ppo-sde": (sb3.PPO, {**ON, "use_sde": True}),
        "sac-sde": (sb3.SAC, {**OFF, "use_sde": True}),
        "td3-flat-normalised": (sb3.TD3, OFF),
        "ddpg": (sb3.DDPG, OFF),
        "tqc": (sb3_contrib.TQC, OFF),
        "crossq-flat": (sb3_contrib.CrossQ, OFF),
    },
}


def environment_for(problem, name):
    observation = "flat" if "flat" in name else "candidates"
    env = DummyVecEnv([partial(make_small, problem, observation=observation)])
    if "normalised" in name:
        named = observation != "flat" and [k for k in env.observation_space if k != "action_mask"]
        return VecNormalize(env, norm_obs_keys=named or None)
    if "context" in name:
        return VecNormalize(env, norm_obs_keys=["context"])
    return VecNormalize(env, norm_obs=False) if "rewards" in name else env


def trained(algorithm, arguments, env):
    inputs = "MultiInput" if hasattr(env.observation_space, "spaces") else "Mlp"
    memory = "Lstm" if algorithm is sb3_contrib.RecurrentPPO else ""
    return algorithm(f"{inputs}{memory}Policy", env, seed=0, **copy.deepcopy(arguments)).learn(16)


def sb3s_own_scores(model, env):
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = False
    scores = []

    def note(variables, _):
        if variables["done"]:
            scores.append(variables["info"]["objective"])

    for seed in range(EPISODES):
        env.seed(seed)
        play = evaluate_masked if isinstance(model, sb3_contrib.MaskablePPO) else evaluate_policy
        play(model, env, 1, callback=note, warn=False)
    return scores


def scores(problem, policies, workers=1):
    small = samples(problem).SMALL
    result = evaluate(problem, policies, episodes=EPISODES, workers=workers, rivals=False, **small)
    return {name: each.episodes for name, each in result.policies.items() if name in policies}


@pytest.mark.filterwarnings("error::satcache_env.InputWarning")
@pytest.mark.parametrize("problem", MODELS)
def test_every_sb3_algorithm_scores_as_in_sb3(problem, tmp_path):
    expected = {}
    for name, (algorithm, arguments) in MODELS[problem].items():
        env = environment_for(problem, name)
        model = trained(algorithm, arguments, env)
        model.save(tmp_path / name)
        if isinstance(env, VecNormalize) and env.norm_obs:
            env.save(tmp_path / f"{name}_vecnormalize.pkl")
        expected[name] = pytest.approx(sb3s_own_scores(model, env), rel=1e-6)
    for workers in (1, 2):
        assert scores(problem, {n: tmp_path / f"{n}.zip" for n in expected}, workers) == expected


def test_caching_statistics_are_found_in_rl_zoos_layout_or_asked_for(tmp_path):
    normalised = environment_for("caching", "flat-normalised")
    model = trained(sb3_contrib.MaskablePPO, ON, env := VecFrameStack(normalised, 3))
    model.save(path := tmp_path / "satcache-Caching-v0.zip")
    with pytest.raises(InputError, match="other spaces"):
        scores("caching", {"zoo": path})
    (beside := tmp_path / "satcache-Caching-v0").mkdir()
    (beside / "config.yml").write_text("- - - frame_stack\n    - 3\n  - - gamma\n    - 0.5\n")
    with pytest.raises(InputError, match="no statistics lie beside it"):
        scores("caching", {"zoo": path})
    normalised.save(beside / "vecnormalize.pkl")
    assert scores("caching", {"zoo": path}) == {"zoo": pytest.approx(sb3s_own_scores(model, env))}


def test_caching_statistics_that_may_be_another_models_are_refused(tmp_path):
    model = trained(sb3.PPO, ON, env := environment_for("caching", "flat-normalised"))
    model.save(path := tmp_path / "one.zip")
    env.save(tmp_path / "vec_normalize.pkl")
    assert scores("caching", {"one": path}) == {"one": pytest.approx(sb3s_own_scores(model, env))}
    shutil.copy(path, tmp_path / "two.zip")
    with pytest.raises(InputError, match="may belong to another model"):
        scores("caching", {"one": path})


def test_a_caching_archive_with_a_changed_byte_is_refused(tmp_path):
    trained(sb3.PPO, ON, environment_for("caching", "")).save(path := tmp_path / "model.zip")
    whole = path.read_bytes()
    for place in np.linspace(100, 0.95 * len(whole), 6).astype(int):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :])
        with pytest.raises(InputError, match=r"Cannot load .*model\.zip"):
            scores("caching", {"model": path})


@pytest.mark.parametrize("workers", [1, 2])
def test_our_own_caching_policies_score_alike_however_given(workers, tmp_path, monkeypatch):
    save_untrained_agent(tmp_path / "best.safetensors")
    (tmp_path / f"arriving_{workers}.py").write_text(
        "import gymnasium, satcache_env.agents, satcache_env.baselines\n"
        "ccra = satcache_env.baselines.make_policy('ccra', gymnasium.make('satcache/Caching-v0'))\n"
        f"agent = satcache_env.agents.load_agent({str(tmp_path)!r})\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    env = make_small("caching")
    ways = {
        "ccra": ["ccra", make_policy("ccra", env), f"arriving_{workers}:ccra"],
        "agent": [tmp_path, load_agent(tmp_path), f"arriving_{workers}:agent"],
    }
    expected = {}
    for name, (_, policy, _) in ways.items():
        by_hand = []
        for seed in range(EPISODES):
            (seen, _), done = env.reset(seed=seed), False
            while not done:
                seen, _, done, _, info = env.step(policy(seen))
            by_hand.append(info["objective"])
        expected |= {f"{name} {way}": pytest.approx(by_hand) for way in range(3)}
    given = {f"{name} {way}": spec for name in ways for way, spec in enumerate(ways[name])}
    assert scores("caching", given, workers) == expected


def test_a_caching_policy_that_reads_an_older_environment_is_refused():
    old = make_small("caching")
    ccra = make_policy("ccra", old)
    old.reset(seed=0)
    for policy in (lambda seen: ccra(seen), lambda _: int(old.unwrapped.action_masks().argmax())):
        with pytest.raises(InputError, match="reads an environment of its own"):
            scores("caching", {"mine": policy})


def test_many_illegal_caching_actions_get_a_warning_in_every_table(satcache, tmp_path):
    result = evaluate("caching", {"ccra": "ccra", "wild": lambda _: 99}, episodes=2, **SMALL)
    assert str(result).count("were illegal") == 1
    (tmp_path / "result.json").write_text(result.model_dump_json())
    for suffix in ("md", "html", "tex"):
        satcache("report", tmp_path / "result.json", "--out", path := tmp_path / f"table.{suffix}")
        assert "of the actions of wild were illegal" in " ".join(path.read_text().split())


@each_problem
@pytest.mark.parametrize("form", ["candidates", "flat"])
def test_raw_observations_are_told_from_normalised_ones_at_every_step(problem, form, monkeypatch):
    env = environment_for(problem, f"{form}-normalised")
    scenario = env.get_attr("unwrapped")[0].episode.scenario
    sample = normalisation._random_play(scenario, form)
    monkeypatch.setattr(normalisation, "_random_play", lambda *_: sample)  # for speed
    env.seed(5), env.action_space.seed(5), env.reset()
    for _ in range(100):
        before = env.get_original_obs()
        normalised, *_ = env.step(np.array([env.action_space.sample()]))
        assert normalisation.looks_raw(env.get_original_obs(), before, scenario, form)
        assert not normalisation.looks_raw(normalised, before, scenario, form)
