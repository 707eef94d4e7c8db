import pytest

from tests.helpers import case_path, expected_values, outcome_of


@pytest.mark.every_version
@pytest.mark.parametrize(("case", "policy", "seconds"), expected_values("broadcast"))
def test_placement_time_matches(case, policy, seconds):
    outcome = outcome_of("broadcast", policy, instance=case_path("broadcast", case))
    assert outcome.score.objective == pytest.approx(seconds, abs=1e-6)
    assert outcome.illegal_actions == 0
    assert outcome.proven == (policy == "optimal")
