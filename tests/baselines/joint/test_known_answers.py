import pytest

from tests.helpers import case_path, expected_values, outcome_of


@pytest.mark.every_version
@pytest.mark.parametrize(("case", "policy", "wait_s"), expected_values("joint"))
def test_the_wait_matches(case, policy, wait_s):
    outcome = outcome_of("joint", policy, solver_seconds=120, instance=case_path("joint", case))
    assert (outcome.proven, outcome.illegal_actions) == (policy == "optimal", 0)
    assert outcome.score.objective == pytest.approx(wait_s, abs=1e-6)
