"""One problem's part of the results page."""

import numpy as np
from measurements import BOUND_EPISODES, MORE_BASELINES, Measurements

from satcache_env.agents.agent import PRETRAINED, load_agent, shipped_path
from satcache_env.baselines.catalogue import catalogue_of
from satcache_env.core.registry import load_problem
from satcache_env.support.grids import Grid, number, with_interval
from satcache_env.train.evaluation.policy_result import PolicyResult, gain_on
from satcache_env.train.evaluation.results import label
from satcache_env.train.reporting.tables import markdown

HEADLINE = (
    "problem",
    "gain on the strongest rival",
    "gain on the paper's method",
    "s an episode: agent, rival, paper",
    "gap to the bound",
)


class ProblemResults:
    def __init__(self, problem: str, measurements: Measurements) -> None:
        self.problem, self.measurements = problem, measurements
        self.objective, self.catalogue = load_problem(problem).objective, catalogue_of(problem)
        self.benchmark, *self.transfers = measurements.settings(problem)
        self.references = self.catalogue.rival, self.catalogue.paper_methods[0]
        self.everywhere = list(dict.fromkeys((*self.references, self.catalogue.heuristic)))

    def score(self, policy: str) -> PolicyResult:
        return self.measurements.result(self.problem, self.benchmark, policy)

    def gain(self, objectives: list[float], rival: str) -> str:
        return str(gain_on(rival, objectives, self.score(rival).episodes, self.objective.sign))

    def headline(self) -> list[str]:
        ours, timed = self.score(PRETRAINED).episodes, (PRETRAINED, *self.references)
        gains = (f"{self.gain(ours, rival)} on {rival}" for rival in self.references)
        return [self.problem, *gains, ", ".join(map(self._seconds, timed)), self._gap(PRETRAINED)]

    def section(self) -> list[str]:
        agent = load_agent(shipped_path(self.problem)).metadata
        return [
            f"## {self.problem.capitalize()}",
            f"The score is {label(self.objective)}; {self.objective.better} is better. The agent, "
            f"`{PRETRAINED}`, comes from `{agent.command}`: {', then '.join(agent.stages)}, for "
            f"{agent.steps:,} steps.",
            markdown(self._scores()),
            markdown(self._elsewhere()),
        ]

    def policies(self) -> list[str]:
        """The best first."""
        named = {*self.everywhere, *self.catalogue.paper_methods, *MORE_BASELINES[self.problem]}
        return sorted(
            {PRETRAINED, *named}, key=lambda p: (-self.objective.sign * self.score(p).mean, p)
        )

    def _scores(self) -> Grid:
        rows = []
        for policy in self.policies():
            result = self.score(policy)
            gains = (self.gain(result.episodes, r) if r != policy else "–" for r in self.references)
            name = policy + (" (offline)" if result.kind == "offline" else "")
            mean = with_interval(result.mean, result.interval)
            rows.append([name, mean, *gains, self._seconds(policy), self._gap(policy)])
        gains = (f"gain on {rival}" for rival in self.references)
        return Grid(["policy", "benchmark", *gains, "s an episode", "gap"], rows, [self._optimum()])

    def _elsewhere(self) -> Grid:
        means = {
            policy: [self.measurements.result(self.problem, s, policy).mean for s in self.transfers]
            for policy in (PRETRAINED, *self.everywhere)
        }
        behind = []
        for place, setting in enumerate(self.transfers):
            ours = means[PRETRAINED][place]
            leads = {p: self.objective.sign * (theirs[place] - ours) for p, theirs in means.items()}
            if better := [policy for policy, lead in leads.items() if lead > 1e-6 * abs(ours)]:
                behind.append(f"{' and '.join(better)} on {setting.title}")
        headings = ["elsewhere", *(f"{s.title} ({s.episodes})" for s in self.transfers)]
        rows = [[policy, *map(number, values)] for policy, values in means.items()]
        return Grid(headings, rows, [f"The agent is behind {'; '.join(behind)}."] if behind else [])

    def _seconds(self, policy: str) -> str:
        return number(self.measurements.seconds(self.problem, policy), 2)

    def _on_bound_seeds(self, policy: str) -> float:
        return float(np.mean(self.score(policy).episodes[:BOUND_EPISODES]))

    def _gap(self, policy: str) -> str:
        bound = self.score("optimal").bound
        return "–" if bound is None else f"{abs(self._on_bound_seeds(policy) / bound - 1):.1%}"

    def _optimum(self) -> str:
        best, rival = self.score("optimal"), self.catalogue.rival
        found = (
            f"On seeds 0–{BOUND_EPISODES - 1} the agent scores "
            f"{number(self._on_bound_seeds(PRETRAINED))} and {rival} "
            f"{number(self._on_bound_seeds(rival))}. "
            f"{'The optimum' if best.proven else 'The best found'} is {number(best.mean)}"
        )
        if best.bound is None:
            return f"{found}, and no bound is known."
        return f"{found}, {self._gap('optimal')} from the bound of {number(best.bound)}."
