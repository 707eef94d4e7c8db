"""The evaluations behind the results page. Each is kept as JSON, so that a stopped run goes on."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from satcache_env.agents.learning.team import TeamResults, play_team
from satcache_env.train import evaluate
from satcache_env.train.evaluation.results import Evaluation, PolicyResult

EPISODES = 100
BOUND_EPISODES = 10
SOLVER_SECONDS = 10
TIMED_EPISODES = 2

_REAL_ORBITS = {
    "caching": "iridium.tle",
    "broadcast": "starlink.tle",
    "inflight": "oneweb.tle",
    "backhaul": "iridium.tle",
    "beamforming": "oneweb.tle",
}
# Fewer where an episode takes many seconds.
_TRANSFER_EPISODES = {
    "caching": {"paper": 20, "large": 5, "real": 20},
    "broadcast": {"paper": 10, "large": 5, "real": 10},
    "inflight": {"paper": 5, "large": 2, "real": 2},
    "backhaul": {"paper": 10, "large": 5, "real": 10},
    "beamforming": {"paper": 10, "large": 2, "real": 10},
}
# EPM takes many minutes for one episode of these.
_TOO_SLOW = {("epm", "large"), ("epm", "real")}


class Setting(NamedTuple):
    key: str
    title: str
    episodes: int
    arguments: dict[str, Any]


@dataclass(frozen=True)
class Measurements:
    runs: Path
    orbits: Path

    def settings(self, problem: str) -> list[Setting]:
        """`benchmark`, and then those that the agent meets without retraining."""
        episodes, real = _TRANSFER_EPISODES[problem], _REAL_ORBITS[problem]
        return [
            Setting("benchmark", "benchmark", EPISODES, {}),
            *(Setting(name, name, episodes[name], {"preset": name}) for name in ("paper", "large")),
            Setting("real", real, episodes["real"], {"constellation": self.orbits / real}),
        ]

    def seconds_per_decision(self, problem: str, policy: str) -> float:
        """Never kept, so that all times on the page come from one run."""
        evaluation = evaluate(problem, self._named(problem, policy), episodes=TIMED_EPISODES)
        return evaluation.policies[policy].seconds_per_decision

    def team_result(self, problem: str, run: str) -> TeamResults:
        kept = self.runs / "results" / problem / f"team {run}.json"
        if not kept.exists():
            played = play_team(problem, self.runs / run, range(EPISODES))
            kept.write_text(json.dumps(played), encoding="utf-8")
        return TeamResults(*json.loads(kept.read_bytes()))

    def _named(self, problem: str, policy: str) -> dict[str, Any]:
        return {policy: self.runs / policy if policy.startswith(problem) else policy}

    def result(self, problem: str, setting: Setting, policy: str) -> PolicyResult | None:
        """`policy` is a baseline's name, or a path within the runs folder."""
        if (policy, setting.key) in _TOO_SLOW:
            return None
        kept = self.runs / "results" / problem / f"{setting.key} {policy.replace('/', ' ')}.json"
        if not kept.exists():
            evaluation = evaluate(
                problem,
                self._named(problem, policy),
                episodes=BOUND_EPISODES if policy == "optimal" else setting.episodes,
                solver_seconds=SOLVER_SECONDS,
                **setting.arguments,
            )
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_text(evaluation.model_dump_json(), encoding="utf-8")
        return Evaluation.model_validate_json(kept.read_bytes()).policies[policy]
