"""One problem's part of the results page."""

import numpy as np
from measurements import BOUND_EPISODES, MORE_BASELINES, Measurements, Setting
from training_results import stages_table

from satcache_env.agents.agent import FIRST_RELEASED, PRETRAINED, WITH_SEARCH, shipped_path
from satcache_env.agents.searching.choice import has_search
from satcache_env.baselines.catalogue import catalogue_of
from satcache_env.core.registry import load_problem
from satcache_env.support.grids import Grid, number, with_interval
from satcache_env.train.evaluation.policy_result import PolicyResult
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
        self.references = self.catalogue.rival, self.catalogue.paper_methods[0]
        self.everywhere = list(dict.fromkeys((*self.references, self.catalogue.heuristic)))

    def score(self, policy: str) -> PolicyResult:
        return self.measurements.result(self.problem, policy)

    def gain(self, objectives: list[float], rival: str) -> str:
        return str(self.measurements.gain(self.problem, objectives, rival))

    def headline(self) -> list[str]:
        ours, timed = self.score(PRETRAINED).episodes, (PRETRAINED, *self.references)
        gains = (f"{self.gain(ours, rival)} on {rival}" for rival in self.references)
        return [self.problem, *gains, ", ".join(map(self._seconds, timed)), self._gap(PRETRAINED)]

    def section(self) -> list[str]:
        return [
            f"## {self.problem.capitalize()}",
            f"The score is {label(self.objective)}; {self.objective.better} is better.",
            markdown(self._scores()),
            markdown(self._elsewhere()),
            markdown(stages_table(self.problem, self.measurements)),
        ]

    def policies(self) -> list[str]:
        """The best first."""
        agents = {PRETRAINED, WITH_SEARCH} if has_search(self.problem) else {PRETRAINED}
        first, latest = (shipped_path(self.problem, name) for name in (FIRST_RELEASED, PRETRAINED))
        agents |= {FIRST_RELEASED} if first.read_bytes() != latest.read_bytes() else set()
        named = {*self.everywhere, *self.catalogue.paper_methods, *MORE_BASELINES[self.problem]}
        return sorted(agents | named, key=lambda p: (-self.objective.sign * self.score(p).mean, p))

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
        rows = [self._row_elsewhere(each) for each in self.measurements.elsewhere(self.problem)]
        return Grid(["elsewhere", PRETRAINED, *(f"gain on {p}" for p in self.everywhere)], rows)

    def _row_elsewhere(self, setting: Setting) -> list[str]:
        measured, ours = (
            self.measurements,
            self.measurements.result(self.problem, PRETRAINED, setting),
        )
        gains = (
            f"{measured.gain(self.problem, ours.episodes, rival, setting)} "
            f"({len(measured.result(self.problem, rival, setting).episodes)})"
            for rival in self.everywhere
        )
        return [setting.title, number(ours.mean), *gains]

    def _seconds(self, policy: str) -> str:
        return number(self.score(policy).seconds, 2)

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
