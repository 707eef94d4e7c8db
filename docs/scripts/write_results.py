"""Writes docs/results.md: `python docs/scripts/write_results.py RUNS ORBITS`.

RUNS holds the folders PROBLEM-0 to PROBLEM-2 from `satcache train`, caching-team and inflight-team
from `--multi-agent`, and `reproduce.json` from `satcache reproduce all --json`. ORBITS holds the
real orbit files. The run with the best validation score is copied into the package as the
problem's shipped agent.
"""

import shutil
import sys
import textwrap
from pathlib import Path

import numpy as np
from measurements import BOUND_EPISODES, EPISODES, SOLVER_SECONDS, TIMED_EPISODES, Measurements

from satcache_env.agents import load_agent
from satcache_env.agents.agent import BEST_WEIGHTS, shipped_path
from satcache_env.baselines.catalogue import catalogue_of
from satcache_env.baselines.claims.verdicts import RULE
from satcache_env.core.registry import ENV_IDS, load_problem
from satcache_env.support import intervals
from satcache_env.support.grids import Grid, number, with_interval
from satcache_env.train.evaluation.reproduction import AllFindings, tally, verdicts
from satcache_env.train.evaluation.results import PolicyResult, label
from satcache_env.train.reporting.tables import markdown
from satcache_env.train.training.runs import RunFolder

PAGE = Path(__file__).parent.parent / "results.md"
TRAINING_SEEDS = range(3)
TEAM_PROBLEMS = ("caching", "inflight")
GAINS = ("gain on the paper's method", "gain on our heuristic")

METHOD = f"""\
Scores on `benchmark` are means over seeds 0–{EPISODES - 1}, with 95% intervals; gains are
paired by instance. Each agent is the best of three training seeds on the validation seeds, and was
trained on `benchmark` alone. It meets the other columns without retraining, on the number of seeds
shown. A dash is a run that would take too long.

`optimal` had {SOLVER_SECONDS} s an episode on seeds 0–{BOUND_EPISODES - 1}, and gaps are to its
bound on those seeds. It knows the future, which no online policy does. Times a decision are from
{TIMED_EPISODES} episodes on one core of an AMD EPYC. Minutes of training are by the clock, on one
core, with other work on the machine.

Any cell is `satcache evaluate PROBLEM --policy NAME` with its `--preset` or `--constellation`.
`docs/scripts/write_results.py` writes this page."""

TEAM_METHOD = """\
One network plays every seat of the PettingZoo Parallel environment, on the same seeds. Agents that
act at once can spoil each other's choices, which the baselines, deciding in turn, never do."""


class ProblemResults:
    def __init__(self, problem: str, measurements: Measurements) -> None:
        self.problem, self.measurements = problem, measurements
        self.objective, self.catalogue = load_problem(problem).objective, catalogue_of(problem)
        self.benchmark, *self.transfers = measurements.settings(problem)
        self.runs = [f"{problem}-{seed}" for seed in TRAINING_SEEDS]
        self.agents = {run: load_agent(measurements.runs / run) for run in self.runs}
        self.shipped = max(
            self.runs, key=lambda run: self.objective.sign * self.agents[run].metadata.validation
        )

    def score(self, policy: str) -> PolicyResult:
        return self.measurements.result(self.problem, self.benchmark, policy)

    def paper_method(self) -> str:
        """The better, where the paper has two."""
        methods = self.catalogue.paper_methods
        return max(methods, key=lambda method: self.objective.sign * self.score(method).mean)

    def rivals(self) -> tuple[str, str]:
        return self.paper_method(), self.catalogue.heuristic

    def gain(self, policy: str, rival: str) -> str:
        return self.gain_of(self.score(policy).episodes, rival)

    def gain_of(self, objectives: list[float], rival: str) -> str:
        compare = intervals.gain_percent if self.objective.sign > 0 else intervals.saving_percent
        value, low, high = compare(objectives, self.score(rival).episodes)
        ends = "" if low is None else f" [{low:.1f}, {high:.1f}]"
        return f"{value:.1f}%{ends} on {rival}"

    def gap(self, policy: str) -> str:
        bound = self.score("optimal").bound
        if bound is None:
            return "–"
        return (
            f"{100 * abs(np.mean(self.score(policy).episodes[:BOUND_EPISODES]) / bound - 1):.1f}%"
        )

    def headline(self) -> list[str]:
        gains = (self.gain(self.shipped, rival) for rival in self.rivals())
        return [self.problem, *gains, self.gap(self.shipped)]

    def policies(self) -> dict[str, str]:
        """Each row's name, and what plays it."""
        baselines = ["random", *self.catalogue.paper_methods, self.catalogue.heuristic]
        rows = {name: name for name in baselines}
        folder = RunFolder(self.measurements.runs / self.shipped)
        if folder.imitation.exists():
            rows["agent, imitation only"] = f"{self.shipped}/{folder.imitation.name}"
        return rows | {"agent, shipped": self.shipped}

    def scores(self) -> Grid:
        rows = []
        for name, policy in self.policies().items():
            result = self.score(policy)
            others = (self.measurements.result(self.problem, s, policy) for s in self.transfers)
            rows.append(
                [
                    name + (" (offline)" if result.kind == "offline" else ""),
                    with_interval(result.mean, result.interval),
                    self.gap(policy),
                    number(1000 * self.measurements.seconds_per_decision(self.problem, policy), 2),
                    *(number(other and other.mean) for other in others),
                ]
            )
        columns = (f"{setting.title} ({setting.episodes})" for setting in self.transfers)
        headings = ["policy", "benchmark", "gap", "ms a decision", *columns]
        return Grid(headings, rows, [self._bound_note(), *self._transfer_failures()])

    def training(self) -> Grid:
        rows = []
        for run, agent in self.agents.items():
            progress = RunFolder(self.measurements.runs / run).checkpoint().progress
            rows.append(
                [
                    f"{agent.metadata.seed}{' (shipped)' if run == self.shipped else ''}",
                    f"{progress.steps:,}",
                    number(progress.seconds / 60, 2),
                    number(agent.metadata.validation),
                    number(self.score(run).mean),
                    self.gain(run, self.catalogue.heuristic),
                ]
            )
        headings = ["training seed", "steps", "minutes", "validation", "benchmark"]
        return Grid([*headings, GAINS[1]], rows)

    def section(self) -> str:
        objective, plan = self.objective, RunFolder(self.measurements.runs / self.shipped).plan()
        methods = dict.fromkeys(
            f"imitation of `{stage.teacher}`" if stage.algorithm == "imitation" else stage.algorithm
            for stage in plan.config.stages
        )
        stages = ", then ".join(methods)
        if plan.config.stages[0].algorithm != "imitation":
            stages += f". Before that it plays exactly as `{self.catalogue.heuristic}` does"
        return "\n\n".join(
            [
                f"## {self.problem.capitalize()}",
                f"The score is {label(objective)}; {objective.better} is better.",
                markdown(self.scores()),
                f"`{plan.command}` trains the shipped agent: {stages}.",
                markdown(self.training()),
            ]
        )

    def _bound_note(self) -> str:
        best = self.score("optimal")
        ours = np.mean(self.score(self.shipped).episodes[:BOUND_EPISODES])
        seeds = f"seeds 0–{BOUND_EPISODES - 1}"
        found = f"On {seeds} the agent scores {number(ours)} and optimal {number(best.mean)}"
        if best.bound is None:
            return f"{found}. No bound is known."
        tight = "proven tight" if best.proven else "not proven tight"
        return f"{found}. The bound is {number(best.bound)}, {tight}."

    def _transfer_failures(self) -> list[str]:
        failures = []
        for setting in self.transfers:
            ours = self.measurements.result(self.problem, setting, self.shipped).mean
            for rival in ("random", *self.catalogue.paper_methods, self.catalogue.heuristic):
                theirs = self.measurements.result(self.problem, setting, rival)
                if theirs and self.objective.sign * (theirs.mean - ours) > 1e-6 * abs(ours):
                    failures.append(f"{rival} on {setting.title}")
        return (
            [f"In transfer, the agent's mean is behind {', '.join(failures)}."] if failures else []
        )


def team_section(results: list[ProblemResults]) -> list[str]:
    rows, commands = [], []
    for each in (each for each in results if each.problem in TEAM_PROBLEMS):
        team, measurements = f"{each.problem}-team", each.measurements
        commands.append(f"`{RunFolder(measurements.runs / team).plan().command}`")
        for name, run in (("as a team", team), ("alone (shipped)", each.shipped)):
            objectives, conflicts = measurements.team_result(each.problem, run)
            mean = intervals.mean(objectives)
            gains = (each.gain_of(objectives, rival) for rival in each.rivals())
            score = with_interval(mean.value, mean.interval)
            rows.append([each.problem, name, score, number(np.mean(conflicts), 3), *gains])
    headings = ["problem", "trained", "benchmark", "conflicts an episode", *GAINS]
    trained_by = f"The teams were trained by {' and '.join(commands)}, one seed each."
    return ["## Teams", f"{TEAM_METHOD} {trained_by}", markdown(Grid(headings, rows))]


def claims_sections(runs: Path) -> list[str]:
    found = AllFindings.model_validate_json((runs / "reproduce.json").read_bytes())
    sections = ["## The papers' claims", f"From `satcache reproduce all`. {RULE}"]
    for findings in found.problems:
        heading = f"### {findings.problem.capitalize()} claims"
        sections += [heading, f"{tally(findings.claims)}.", markdown(verdicts(findings))]
    return sections


def main(runs: Path, orbits: Path) -> None:
    results = [ProblemResults(problem, Measurements(runs, orbits)) for problem in ENV_IDS]
    for each in results:
        shutil.copyfile(runs / each.shipped / BEST_WEIGHTS, shipped_path(each.problem))
    headings = ["problem", *GAINS, "gap to the bound"]
    headline = markdown(Grid(headings, [each.headline() for each in results]))
    sections = ["# Results", headline, METHOD, *(each.section() for each in results)]
    sections += [*team_section(results), *claims_sections(runs)]
    blocks = "\n\n".join(sections).split("\n\n")
    page = "\n\n".join(
        b if b.startswith("|") else textwrap.fill(b, 100, break_on_hyphens=False) for b in blocks
    )
    PAGE.write_text(page + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
