from satcache_env.core.threads import available_cores
from satcache_env.train.commands.flags import Json
from satcache_env.train.commands.output import Reports, check_reports, hand_over
from satcache_env.train.evaluation import reproduction


def reproduce(
    problem: str,
    /,
    *,
    episodes: int | None = None,
    workers: int | None = None,
    reports: Reports = None,
    as_json: Json = False,
) -> None:
    """Measure a paper's claims: its figure, ours, and a verdict.

    Parameters
    ----------
    problem
        A problem, or `all`.
    episodes
        Seeds for each experiment, in place of its usual number.
    workers
        How many processes play. The default is one for each core.
    """
    check_reports(reports)
    workers = available_cores() if workers is None else workers
    hand_over(reproduction.reproduce(problem, episodes, workers), as_json, reports)
