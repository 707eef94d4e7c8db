from satcache_env.core.registry import ENV_IDS, load_problem
from satcache_env.train.commands.flags import Json
from satcache_env.train.commands.output import print_json
from satcache_env.train.reporting import reference


def list_problems(problem: str | None = None, /, *, as_json: Json = False) -> None:
    """List the problems, or one problem's policies and settings."""
    if as_json:
        names = [problem] if problem else ENV_IDS
        print_json({"format": 1, "problems": {name: reference.as_dict(name) for name in names}})
    elif problem is None:
        print(reference.problems())
        print("\n`satcache list PROBLEM` describes its policies and settings.")
    else:
        declared = load_problem(problem)
        print(f"{ENV_IDS[problem]}: {declared.summary}\n{declared.citation}")
        print(f"\n{reference.policies(problem)}\n\n{reference.settings(problem)}")
