import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from satcache_env.train import evaluate
from tests.helpers import assert_same, each_problem, make_small, samples
from tests.train.common import SMALL_FLAGS

RECOVER = """
import json, sys, minari

dataset = minari.load_dataset("satcache/caching/ccra-v0")
assert "satcache_env" not in sys.modules
env, (stored,) = dataset.recover_environment(), dataset.storage.get_episode_metadata([0])
env.reset(seed=int(stored["seed"]))
rewards = [env.step(action)[1] for action in dataset[0].actions]
print(json.dumps([rewards, env.unwrapped.instance.site_names]))
"""


@pytest.fixture(autouse=True)
def datasets(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "datasets"


@pytest.fixture
def record_caching(satcache):
    return lambda *more: satcache("record", "caching", "--policy", "ccra", *SMALL_FLAGS, *more)


def load(dataset_id="satcache/caching/ccra-v0"):
    import minari

    return minari.load_dataset(dataset_id)


@pytest.mark.every_version
@each_problem
def test_a_dataset_holds_the_episodes_that_were_played(satcache, problem):
    small = samples(problem).SMALL
    flags = [f"--set={k}={list(v) if isinstance(v, tuple) else v}" for k, v in small.items()]
    assert satcache("record", problem, "--policy=random", "--episodes=2", *flags)[0] == 0
    dataset, env = load(f"satcache/{problem}/random-v0"), make_small(problem)
    assert dataset.observation_space == env.observation_space
    stored = list(dataset.storage.get_episode_metadata([0, 1]))
    assert [each["seed"] for each in stored] == [10**6, 10**6 + 1]
    evaluated = evaluate(problem, ["random"], episodes=2, seed=10**6, **small).policies["random"]
    assert [each["objective"] for each in stored] == evaluated.episodes
    episode, (first, _) = dataset[1], env.reset(seed=10**6 + 1)
    seen, rewards, ended, cut, _ = zip(*map(env.step, episode.actions), strict=True)
    assert_same(episode.observations, {k: np.stack([o[k] for o in (first, *seen)]) for k in first})
    recorded = episode.rewards, episode.terminations, episode.truncations
    assert [tuple(each) for each in recorded] == [rewards, ended, cut]


def test_the_caching_environment_is_recovered_in_another_process_and_folder(
    record_caching, datasets
):
    Path("sites.csv").write_text("name,lat,lon\nhome,10,20\naway,-30,40\n")
    assert record_caching("--episodes=1", "--sites=sites.csv")[0] == 0
    variables = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[3])}
    output = subprocess.check_output([sys.executable, "-c", RECOVER], cwd=datasets, env=variables)
    assert json.loads(output) == [load()[0].rewards.tolist(), ["home", "away"]]


def test_a_caching_trace_is_recorded_from_its_training_part(satcache):
    Path("trace.csv").write_text("time_s,content\n" + "".join(f"{60 * n},a\n" for n in range(40)))
    assert (
        satcache("record", "caching", "--episodes=1", "--trace=trace.csv", "--set=slots=2")[0] == 0
    )
    envs = (load().recover_environment(eval_env=each).unwrapped for each in (False, True))
    assert [env.episode.scenario.settings.trace_part for env in envs] == ["training", "evaluation"]


def test_a_caching_dataset_is_replaced_only_on_request_and_only_by_a_whole_one(
    record_caching, monkeypatch, datasets
):
    record_caching("--episodes=1")
    status, _, errors = record_caching("--episodes=2")
    assert (status, load().total_episodes) == (2, 1)
    assert "--overwrite" in errors

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("satcache_env.train.evaluation.recording.play", interrupt)
        assert record_caching("--episodes=2", "--overwrite")[0] == 130
    assert load().total_episodes == 1
    assert record_caching("--episodes=2", "--overwrite")[0] == 0
    assert load().total_episodes == 2
    assert not list(datasets.rglob(".*"))


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--dataset-id=../outside-v0", "not a Minari id"),
        ("--dataset-id=unversioned", "not a Minari id"),
        ("--dataset-id=notes-v0", "is no dataset"),
        ("--episodes=0", "1 or more episodes"),
    ],
)
def test_bad_caching_flags_write_nothing(record_caching, datasets, flag, message):
    (datasets / "notes-v0").mkdir(parents=True)
    status, _, errors = record_caching(flag, "--overwrite")
    assert status == 2
    assert message in errors
    assert [path.name for path in datasets.rglob("*")] == ["notes-v0"]


def test_recording_caching_without_minari_names_the_extra(record_caching, monkeypatch):
    monkeypatch.setitem(sys.modules, "minari", None)
    status, _, errors = record_caching()
    assert status == 2
    assert "pip install '.[minari]'" in errors


def test_a_relative_folder_takes_a_caching_dataset(record_caching, monkeypatch, tmp_path):
    monkeypatch.setenv("MINARI_DATASETS_PATH", "here")
    assert record_caching("--episodes", 1)[0] == 0
    assert (tmp_path / "here/satcache/caching/ccra-v0/data/main_data.hdf5").is_file()


def test_a_caching_dataset_survives_a_kill_between_two_renames(record_caching, datasets):
    record_caching("--episodes", 1)
    folder = datasets / "satcache/caching/ccra-v0"
    folder.rename(folder.with_name(".ccra-v0.replaced"))
    assert "holds a dataset" in record_caching("--episodes", 1)[2]
    assert (folder / "data/main_data.hdf5").is_file()
