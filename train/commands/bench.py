from satcache_env.core.registry import ENV_IDS, load_problem
from satcache_env.train import speed
from satcache_env.train.commands.flags import Json, ScenarioFlags
from satcache_env.train.terminal import Grid, number, print_json


def bench(
    *problems: str,
    seconds: float = 2.0,
    as_json: Json = False,
    scenario: ScenarioFlags | None = None,
) -> None:
    """Measure steps a second on one core, in multiples of CartPole-v1.

    Parameters
    ----------
    seconds
        About how long to step for each figure.
    """
    settings = (scenario or ScenarioFlags()).settings()
    ratios = {}
    for problem in [load_problem(name).name for name in problems or ENV_IDS]:
        steppers = {
            "reference": speed.single_stepper(speed.REFERENCE),
            "single": speed.single_stepper(ENV_IDS[problem], **settings),
            "batch": speed.batch_stepper(problem, **settings),
        }
        rates = speed.steps_per_second(steppers, seconds)
        ratios[problem] = {kind: rates[kind] / rates["reference"] for kind in ("single", "batch")}
    if as_json:
        print_json({"format": 1, "problems": ratios})
    else:
        rows = [(p, number(r["single"], 3), number(r["batch"], 3)) for p, r in ratios.items()]
        print(Grid(("problem", "single", f"batch of {speed.BATCH}"), rows))
