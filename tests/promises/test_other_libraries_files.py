"""Files of other libraries that the release wrote. They hold the paths of our modules."""

import pytest

from satcache_env.train import evaluate
from tests.helpers import assert_same
from tests.promises.surface import STORED

pytestmark = pytest.mark.xdist_group("caching")

RELEASED_SCORES = [27.065717258499365, 29.552337882929216, 27.728264741439727]


def test_a_stored_sb3_model_scores_as_it_did_and_trains_on():
    from sb3_contrib import MaskablePPO

    from satcache_env.agents.sb3 import BatchVecEnv, CandidatePolicy

    path = STORED / "maskable-ppo.zip"
    played = evaluate("caching", {"stored": path}, episodes=3, slots=2).policies["stored"]
    assert played.episodes == pytest.approx(RELEASED_SCORES)
    model = MaskablePPO.load(path, BatchVecEnv("satcache/Caching-v0", 4, slots=2))
    assert type(model.policy) is CandidatePolicy
    assert model.learn(256, reset_num_timesteps=False).num_timesteps == 1024 + 256


def test_a_stored_minari_dataset_replays_in_its_recovered_environment(monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(STORED / "minari"))
    dataset = minari.load_dataset("satcache/caching/ccra-v0")
    env, episode = dataset.recover_environment(), dataset[0]
    first, _ = env.reset(seed=1_000_000)
    assert_same(first["action_mask"], episode.observations["action_mask"][0])
    assert [env.step(action)[1] for action in episode.actions] == pytest.approx(episode.rewards)
