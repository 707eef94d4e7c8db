import hashlib
import json
import shlex

import numpy as np
import pytest

from satcache_env import InputError, InputWarning
from satcache_env.baselines.catalogue import catalogue_of
from satcache_env.core.problem import CheckError
from satcache_env.train import evaluate
from tests.caching.samples import SMALL
from tests.helpers import case_path, make_small, read_case, samples
from tests.train.common import SMALL_FLAGS, first_legal, save_untrained_agent, without_timings


def last_info(env, seed):
    observation, _ = env.reset(seed=seed)
    done = False
    while not done:
        observation, _, done, _, info = env.step(first_legal(observation))
    return info


def test_episode_i_is_the_reset_with_seed_plus_i():
    result = evaluate("caching", {"mine": first_legal, "ccra": "ccra"}, episodes=5, seed=7, **SMALL)
    mine, ccra = result.policies["mine"], result.policies["ccra"]
    expected = [last_info(make_small("caching"), seed)["objective"] for seed in range(7, 12)]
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


def test_a_policy_has_its_gain_on_the_rival_first_though_it_was_not_named():
    rival = catalogue_of("caching").rival
    result = evaluate("caching", {"ccra": first_legal}, episodes=4, **SMALL)
    apart = evaluate("caching", [rival, "ccra"], episodes=4, **SMALL)
    assert (list(result.policies), apart.references) == (["ccra"], {})
    mine = result.policies["ccra"]
    for gain, name in ((mine.gain_on_rival, rival), (mine.gain_on_paper, "ccra")):
        assert gain.against == name
        assert gain.percent == pytest.approx(100 * (1 - mine.mean / apart.policies[name].mean))
    assert result.table().headings[4:] == [f"gain on {rival}", "gain on ccra", "s an episode"]
    alone = evaluate("caching", [first_legal], episodes=1, rivals=False, **SMALL)
    assert (alone.references, alone.policies["first_legal"].gain_on_rival) == ({}, None)


def test_a_gain_is_positive_where_more_is_better():
    result = evaluate("backhaul", ["ja"], episodes=2, **samples("backhaul").SMALL)
    ja, rival = result.policies["ja"], result.references[result.rival]
    assert ja.gain_on_rival.percent == pytest.approx(100 * (ja.mean / rival.mean - 1))
    assert ja.gain_on_rival.percent < 0


def test_any_metric_can_be_the_one_shown_and_results_suit_a_notebook():
    policies = {"<b>": first_legal, "ccra": "ccra"}
    result = evaluate("caching", policies, episodes=3, metric="hit_ratio", rivals=False, **SMALL)
    env = make_small("caching")
    hits = [last_info(env, seed)["hit_ratio"] for seed in range(3)]
    assert result.to_pandas(episodes=True).loc["<b>", "hit_ratio"].tolist() == hits
    row = result.to_pandas().loc["<b>"]
    assert row["mean"] == pytest.approx(np.mean(hits))
    assert row["objective"] == result.policies["<b>"].mean
    assert f"<td>&lt;b&gt;</td><td>online</td><td>{np.mean(hits):.4f}" in result._repr_html_()
    with pytest.raises(InputError, match="Did you mean 'served'"):
        result.showing("serve")


def test_a_score_on_own_data_gives_its_coverage_its_load_and_its_sites(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("name,latitude,longitude\nequator,0,-60\npole,90,0\n")
    own = {"sites": path, "constellation": "delta:0:12/1/0@3000", "cloud": "0,-50"}
    with pytest.warns(InputWarning, match="never covered"):
        result = evaluate("caching", ["ccra"], episodes=10, rivals=False, **SMALL, **own)
    assert result.load.uncovered == pytest.approx(0.5, abs=0.1)
    assert result.load.uncovered == pytest.approx(result.policies["ccra"].metrics["uncovered"])
    assert (result.load.demand, result.load.preset_demand) == (32, 960)
    assert "Warning: no satellite could have served" in str(result)
    assert "0.0333 times the preset's" in str(result)
    assert ("pole", 90, 0, 1) in result.sites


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
        "satcache_env.train.evaluation.scores._best_bounds", lambda _: np.array([1e9])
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
