import pytest

from tests.helpers import case_path, expected_values, outcome_of


@pytest.mark.every_version
@pytest.mark.parametrize(("case", "policy", "objective"), expected_values("caching"))
def test_objective_matches(case, policy, objective):
    outcome = outcome_of("caching", policy, instance=case_path("caching", case))
    assert outcome.score.objective == pytest.approx(objective, abs=1e-6)
    assert outcome.proven == (policy == "optimal")
