import hashlib
import json
import shlex

import numpy as np
import pytest

from satcache_env import InputError
from satcache_env.core.problem import CheckError
from satcache_env.train import evaluate
from tests.caching.samples import SMALL
from tests.helpers import case_path, make_small, read_case
from tests.train.common import SMALL_FLAGS, first_legal, save_untrained_agent, without_timings


def played_by_hand(seed):
    env = make_small("caching")
    observation, _ = env.reset(seed=seed)
    done = False
    while not done:
        observation, _, done, _, info = env.step(first_legal(observation))
    return info["objective"]


def test_episode_i_is_the_reset_with_seed_plus_i():
    result = evaluate("caching", {"mine": first_legal, "ccra": "ccra"}, episodes=5, seed=7, **SMALL)
    mine, ccra = result.policies["mine"], result.policies["ccra"]
    expected = [played_by_hand(seed) for seed in range(7, 12)]
    assert mine.episodes == pytest.approx(expected)
    assert mine.mean == pytest.approx(np.mean(expected))
    assert mine.interval[0] < mine.mean < mine.interval[1]
    assert (mine.difference.against, ccra.difference) == ("ccra", None)
    assert mine.difference.mean == pytest.approx(mine.mean - ccra.mean)


def test_differences_are_paired_by_instance():
    twins = {"one": first_legal, "other": lambda seen: first_legal(seen)}
    other = evaluate("caching", twins, episodes=5, **SMALL).policies["other"]
    assert other.interval[0] < other.interval[1]
    assert other.difference.interval is None


def test_the_gap_is_to_the_certified_bound():
    known = read_case("caching", "expected.json")["tiny.json"]
    instance = case_path("caching", "tiny.json")
    result = evaluate("caching", ["cloud-only", "optimal"], episodes=1, instance=instance).to_dict()
    cloud, optimal = result["policies"].values()
    assert (optimal["proven"], "bound" in cloud) == (True, False)
    assert optimal["bound"] == pytest.approx(known["optimal"], rel=1e-5)
    assert cloud["gap"] == pytest.approx(known["cloud-only"] / known["optimal"] - 1, rel=1e-4)


def test_a_policy_that_beats_the_bound_stops_the_evaluation(monkeypatch):
    monkeypatch.setattr(
        "satcache_env.train.evaluation.comparison._best_bounds", lambda _: np.array([1e9])
    )
    with pytest.raises(CheckError, match="beats the bound"):
        evaluate("caching", ["ccra"], episodes=1, **SMALL)


def test_the_recorded_command_repeats_the_result_and_inputs_are_checksummed(
    satcache, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    files = [tmp_path / "my run" / "best.safetensors", tmp_path / "s.csv", tmp_path / "own_rule.py"]
    save_untrained_agent(files[0])
    files[1].write_text("name,latitude,longitude\nLima,-12,-77\n")
    files[2].write_text("def act(seen): return int(seen['action_mask'].argmax())\n")
    (tmp_path / "ccra").write_text("no input, whatever it is called")
    policies = ["--policy=my run", "--policy=own_rule:act", "--policy=ccra"]
    flags = [*SMALL_FLAGS, *policies, "--sites=s.csv", "--episodes=2", "--json"]
    result = json.loads(satcache("evaluate", "caching", *flags)[1])
    assert {tmp_path / name: checksum for name, checksum in result["inputs"].items()} == {
        path: hashlib.sha256(path.read_bytes()).hexdigest() for path in files
    }
    again = json.loads(satcache(*shlex.split(result["command"])[1:])[1])
    assert without_timings(again) == without_timings(result)


def test_a_bad_last_policy_is_refused_before_any_is_played():
    seen = []
    with pytest.raises(InputError, match="Did you mean 'ccra'"):
        evaluate("caching", {"mine": seen.append, "other": "ccar"}, **SMALL)
    assert not seen


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--episodes 0", "1 or more episodes"),
        ("--seed=-1", "seed of 0 or more"),
        ("--workers 0", "workers is 0"),
        ("--workers 2 --ray auto", "either workers or ray"),
        ("--set workers=2", "Unknown setting 'workers'"),
        ("--report results.docx", "End it in one of .html"),
        (f"--report {shlex.quote(__file__)}/report.html", "lies under a file"),
    ],
)
def test_bad_flags_are_refused(satcache, flags, message):
    status, out, errors = satcache("evaluate", "caching", *SMALL_FLAGS, *shlex.split(flags))
    assert (status, out) == (2, "")
    assert message in errors
