"""What was released keeps working, and what users stored with it still opens.

Never edit the files in `stored` to make these pass. Add a new id, or a migration.
"""

import json
import shutil

import pytest

from satcache_env.agents import load_agent
from satcache_env.baselines.rollout import play
from satcache_env.core.registry import ENV_IDS
from satcache_env.train.reporting.stored import read_result
from satcache_env.train.training.runs import RunFolder
from tests.helpers import case_path, make
from tests.promises.surface import (
    NAMES,
    SHIPPED_SCORES,
    STORED,
    public_names,
    shipped_scores,
    trajectory,
    trajectory_path,
)

each_released_problem = pytest.mark.parametrize(
    "problem", [problem for problem, env_id in ENV_IDS.items() if trajectory_path(env_id).exists()]
)


def tolerance(problem):
    """How far the contract lets an agent's score in one episode differ between machines."""
    return 0.02 if problem == "beamforming" else 1e-9


def holds(whole, part):
    """Later releases may add keys, but lose none."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_no_public_name_or_flag_is_lost():
    assert set(NAMES.read_text().splitlines()) - set(public_names()) == set()


@pytest.mark.every_version
@each_released_problem
@pytest.mark.parametrize("preset", ["paper", "benchmark"])
def test_a_recorded_trajectory_repeats(problem, preset):
    recorded = json.loads(trajectory_path(ENV_IDS[problem]).read_text())[preset]
    replayed = trajectory(ENV_IDS[problem], preset, recorded["actions"])
    for key in ("spaces", "features", "actions"):
        assert replayed[key] == recorded[key]
    for key in ("observations", "rewards", "objective"):
        assert replayed[key] == pytest.approx(recorded[key], rel=1e-5, abs=1e-4)


@pytest.mark.every_version
@each_released_problem
def test_the_shipped_agent_scores_what_it_did(problem):
    recorded = json.loads(SHIPPED_SCORES.read_text())[ENV_IDS[problem]]
    assert shipped_scores(ENV_IDS[problem]) == pytest.approx(recorded, rel=tolerance(problem))


@pytest.mark.every_version
@each_released_problem
def test_a_stored_instance_and_weights_open_whole_and_play_as_they_did(problem):
    path = STORED / f"instance-{problem}.json"
    env = make(problem, instance=path).unwrapped
    outcome = play(env, load_agent(STORED / f"weights-{problem}.safetensors", env), 0)
    assert holds(env.instance.model_dump(mode="json"), json.loads(path.read_text()))
    objectives = json.loads((STORED / "objectives.json").read_text())
    assert outcome.score.objective == pytest.approx(objectives[problem], rel=tolerance(problem))


@pytest.mark.every_version
@pytest.mark.parametrize("name", ["evaluate.json", "reproduce.json"])
def test_a_stored_result_opens_whole(name):
    assert holds(read_result(STORED / name).to_dict(), json.loads((STORED / name).read_text()))


def test_a_stored_caching_run_plays_and_resumes(satcache, tmp_path):
    run = shutil.copytree(STORED / "run", tmp_path / "run")
    tiny = case_path("caching", "tiny.json")
    assert satcache("evaluate", "caching", "--instance", tiny, "--policy", run)[0] == 0
    assert holds(
        RunFolder(run).plan().model_dump(mode="json"), json.loads((run / "run.json").read_text())
    )
    stopped = RunFolder(run).checkpoint()
    assert stopped.learner is not None
    assert satcache("train", "caching", "--out", run, "--resume")[0] == 0
    finished = RunFolder(run).checkpoint().progress
    assert finished.steps > stopped.progress.steps
    assert finished.curve[: len(stopped.progress.curve)] == stopped.progress.curve
