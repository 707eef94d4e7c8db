import pytest

from tests.helpers import case_path, expected_values, outcome_of


@pytest.mark.every_version
@pytest.mark.parametrize(("case", "policy", "objective"), expected_values("backhaul"))
def test_objective_matches(case, policy, objective):
    outcome = outcome_of("backhaul", policy, instance=case_path("backhaul", case))
    # For `srcc` the known answer is a floor.
    assert outcome.score.objective == objective or (
        policy == "srcc" and outcome.score.objective > objective
    )
    assert outcome.proven == (policy == "optimal")
