from satcache_env.train import reproduction
from satcache_env.train.commands.flags import Json
from satcache_env.train.terminal import print_json


def reproduce(problem: str, /, *, episodes: int | None = None, as_json: Json = False) -> None:
    """Measure a paper's claims: its figure, ours, and a verdict.

    Parameters
    ----------
    episodes
        Seeds for each experiment, in place of its usual number.
    """
    found = reproduction.reproduce(problem, episodes)
    if as_json:
        print_json(reproduction.as_dict(problem, found))
    else:
        print(reproduction.verdicts(found))
