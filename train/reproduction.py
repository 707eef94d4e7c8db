"""Running a problem's experiments, and setting out its paper's claims."""

import importlib
from functools import partial
from typing import Any

from satcache_env.baselines.catalogue import DEFAULT_SOLVER_SECONDS
from satcache_env.baselines.claims import RULE, Reproduction
from satcache_env.baselines.lab import Lab, Results
from satcache_env.core.registry import load_problem
from satcache_env.support.messages import InputError
from satcache_env.train.episodes import Job, play_episodes
from satcache_env.train.terminal import Grid, interval, number, progress_bars

FORMAT = 1


def reproduce(problem: str, episodes: int | None = None) -> Reproduction:
    load_problem(problem)
    if episodes is not None and episodes < 1:
        raise InputError(f"episodes is {episodes}. Give 1 or more.")
    experiments = importlib.import_module(f"satcache_env.baselines.{problem}.claims")
    with progress_bars() as bars:
        task = bars.add_task(problem)
        runs = 0

        def play(policy: str, count: int, settings: dict[str, Any]) -> Results:
            nonlocal runs
            runs += 1
            bars.update(
                task, description=f"{problem}, run {runs}: {policy}", completed=0, total=count
            )
            job = Job(problem, policy, settings, DEFAULT_SOLVER_SECONDS)
            return play_episodes(job, range(count), partial(bars.advance, task))

        return experiments.reproduce(Lab(play, episodes))


def as_dict(problem: str, reproduction: Reproduction) -> dict[str, Any]:
    claims = [
        {
            "claim": claim.claim,
            "paper": claim.paper,
            "ours": claim.ours.value,
            "interval": [claim.ours.low, claim.ours.high],
            "verdict": claim.verdict,
        }
        for claim in reproduction.claims
    ]
    return {"format": FORMAT, "problem": problem, "claims": claims, "notes": [*reproduction.notes]}


def verdicts(reproduction: Reproduction) -> Grid:
    rows = [
        (
            claim.claim,
            "above 0" if claim.paper is None else f"{claim.paper:g}",
            number(claim.ours.value),
            interval(claim.ours.low, claim.ours.high),
            claim.verdict,
        )
        for claim in reproduction.claims
    ]
    headings = ("claim", "paper", "ours", "95% interval", "verdict")
    return Grid(headings, rows, [*reproduction.notes, RULE])
