"""Writes docs/results.md and docs/claims.md: `python docs/scripts/write_results.py FOLDER ORBITS`.

FOLDER keeps each measurement, and holds the runs caching-team and inflight-team from
`satcache train --multi-agent`. ORBITS holds the real orbit files.
"""

import sys
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from measurements import BOUND_EPISODES, EPISODES, SOLVER_SECONDS, TIMED_EPISODES, Measurements
from problem_results import HEADLINE, ProblemResults

from satcache_env.agents.agent import PRETRAINED
from satcache_env.baselines.claims.verdicts import RULE
from satcache_env.core.registry import ENV_IDS, load_problem
from satcache_env.support import intervals
from satcache_env.support.grids import Grid, number, with_interval
from satcache_env.train.evaluation.reproduction import tally, verdicts
from satcache_env.train.reporting.tables import markdown
from satcache_env.train.training.runs import RunFolder

DOCS = Path(__file__).parent.parent
TEAM_PROBLEMS = ("caching", "inflight")

METHOD = f"""\
These are the shipped agents on `benchmark`, over seeds 0–{EPISODES - 1}. Gains are paired by
instance, with [95% intervals](contract.md#evaluation), and a loss is negative. The rival is the
strongest policy we have that knows no more than the agent does; it may take far longer. In
broadcast and backhaul all demand is known at reset, so there an offline planner is a fair rival.
The joint problem has no paper, and `classic` stands in for one.

Each agent was trained on `benchmark` alone. It meets the other presets and a real constellation
without retraining, on the number of seeds shown in brackets; with so few, those means show only
large differences.

`optimal` knows the future, and had {SOLVER_SECONDS} s an episode on seeds 0–{BOUND_EPISODES - 1}.
Gaps are to its bound on those seeds. Times are from {TIMED_EPISODES} episodes on one core of
[the speed page's](speed.md) machine.

Any cell is `satcache evaluate PROBLEM --policy NAME` with its `--preset` or `--constellation`.
`docs/scripts/write_results.py` writes this page, and [the papers' claims](claims.md)."""

TEAM_METHOD = """\
One network plays every seat of the PettingZoo Parallel environment, on the same seeds. Agents that
act at once can spoil each other's choices, which the baselines, deciding in turn, never do."""


def team_section(results: Sequence[ProblemResults]) -> list[str]:
    rows, commands = [], []
    for each in (each for each in results if each.problem in TEAM_PROBLEMS):
        run = each.measurements.folder / f"{each.problem}-team"
        commands.append(f"`{RunFolder(run).plan().command}`")
        for name, agent in (("as a team", run), ("alone (pretrained)", PRETRAINED)):
            objectives, conflicts = each.measurements.team_result(each.problem, agent)
            mean = intervals.mean(objectives)
            gains = (f"{each.gain(objectives, rival)} on {rival}" for rival in each.everywhere)
            score = with_interval(mean.value, mean.interval)
            rows.append([each.problem, name, score, number(np.mean(conflicts), 3), *gains])
    gains = (*HEADLINE[1:3], "gain on our heuristic")
    headings = ["problem", "trained", "benchmark", "conflicts an episode", *gains]
    trained_by = f"The teams were trained by {' and '.join(commands)}, one seed each."
    return ["## Teams", f"{TEAM_METHOD} {trained_by}", markdown(Grid(headings, rows))]


def results_page(measurements: Measurements) -> Iterator[str]:
    results = [ProblemResults(problem, measurements) for problem in ENV_IDS]
    yield from (
        "# Results",
        markdown(Grid(HEADLINE, [each.headline() for each in results])),
        METHOD,
    )
    for each in results:
        yield from each.section()
        if not load_problem(each.problem).has_paper:
            yield from (
                "### What each decision is worth",
                f"From `satcache reproduce {each.problem}`.",
            )
            yield markdown(verdicts(measurements.findings(each.problem)))
    yield from team_section(results)


def claims_page(measurements: Measurements) -> Iterator[str]:
    yield from ("# The papers' claims", f"From `satcache reproduce all`. {RULE}")
    for problem in (problem for problem in ENV_IDS if load_problem(problem).has_paper):
        findings = measurements.findings(problem)
        yield from (f"## {problem.capitalize()}", f"{tally(findings.claims)}.")
        yield markdown(verdicts(findings))


def write(name: str, parts: Iterator[str]) -> None:
    blocks = "\n\n".join(parts).split("\n\n")
    page = "\n\n".join(
        b if b.startswith("|") else textwrap.fill(b, 100, break_on_hyphens=False) for b in blocks
    )
    (DOCS / name).write_text(page + "\n", encoding="utf-8")


if __name__ == "__main__":
    measured = Measurements(*map(Path, sys.argv[1:]))
    write("results.md", results_page(measured))
    write("claims.md", claims_page(measured))
