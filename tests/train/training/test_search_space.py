import pytest

from satcache_env.train.training.config import load_config
from satcache_env.train.training.tuning.search_space import applied, draw_candidates, search_space

pytest.importorskip("ray")


def test_candidates_lie_in_their_ranges_and_a_longer_search_extends_a_shorter():
    config = load_config("caching")
    given = {"stages.0.learning_rate": "0.1..0.5", "width": [32, 64]}
    unchanged, *drawn = draw_candidates(search_space(config, given), 30, seed=3)
    assert applied(config, unchanged) == config
    configs = [applied(config, candidate) for candidate in drawn]
    assert {each.width for each in configs} == {32, 64}
    assert all(0.1 <= each.stages[0].learning_rate <= 0.5 for each in configs)
    assert draw_candidates(search_space(config, given), 4, seed=3)[1:] == drawn[:3]


def test_a_small_space_is_tried_once_through():
    drawn = draw_candidates({"width": [32, 64]}, 8, seed=0)
    assert sorted(candidate.get("width", 0) for candidate in drawn) == [0, 32, 64]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--search stages.0.learning_rat=[1]", "Did you mean 'stages.0.learning_rate'"),
        ("--search validation_episodes=[1]", "Unknown key to search"),
        ("--search width=32", "Write a list"),
        ("--search width=[]", "Write a list"),
        ("--search stages.0.learning_rate=0..1", "range above zero"),
        ("--search width=[17]", "width is 17"),
        ("--candidates 0", "1 or more candidates"),
        ("--minutes 1 --steps 5", "either --minutes"),
        ("--resume", "holds no search"),
    ],
)
def test_a_bad_search_is_refused_before_it_starts(satcache, tmp_path, flags, message):
    status, _, errors = satcache("tune", "caching", "--out", tmp_path / "s", *flags.split())
    assert (status, (tmp_path / "s").exists()) == (2, False)
    assert message in errors
