from satcache_env.baselines.catalogue import DEFAULT_SOLVER_SECONDS
from satcache_env.train import evaluation
from satcache_env.train.commands.flags import Json, Policies, ScenarioFlags, SolverSeconds
from satcache_env.train.terminal import print_json


def evaluate(
    problem: str,
    /,
    *,
    policies: Policies = None,
    episodes: int = 100,
    seed: int = 0,
    solver_seconds: SolverSeconds = DEFAULT_SOLVER_SECONDS,
    as_json: Json = False,
    scenario: ScenarioFlags | None = None,
) -> None:
    """Compare policies on the same instances. With none named, all the quick ones play.

    Parameters
    ----------
    episodes
        How many instances each policy plays.
    seed
        The first instance's seed.
    """
    result = evaluation.evaluate(
        problem,
        policies,
        episodes=episodes,
        seed=seed,
        solver_seconds=solver_seconds,
        progress=True,
        **(scenario or ScenarioFlags()).settings(),
    )
    if as_json:
        print_json(result.to_dict())
    else:
        print(result)
