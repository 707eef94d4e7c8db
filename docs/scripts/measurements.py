"""The measurements behind the results page. Each is kept as JSON, so that a stopped run goes on."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from satcache_env.agents.learning.team import TeamResults, play_team
from satcache_env.train import evaluate
from satcache_env.train.evaluation.policy_result import PolicyResult
from satcache_env.train.evaluation.reproduction import Findings, reproduce
from satcache_env.train.evaluation.results import Evaluation

EPISODES = 100
BOUND_EPISODES = 10
SOLVER_SECONDS = 10
TIMED_EPISODES = 2

# Those shown on `benchmark`, besides the rival, the paper's methods and our heuristic.
MORE_BASELINES = {
    "caching": ("random", "ccra-admit"),
    "broadcast": ("random-blind", "tnp-area", "gfa-balanced"),
    "inflight": ("plus-grid", "matching", "local-search", "epm-lasting"),
    "backhaul": ("random", "rebuild"),
    "beamforming": ("woa-warm",),
    "joint": ("random", "lfu", "most-popular"),
}
_REAL_ORBITS = {
    "caching": "iridium.tle",
    "broadcast": "starlink.tle",
    "inflight": "oneweb.tle",
    "backhaul": "iridium.tle",
    "beamforming": "oneweb.tle",
    "joint": "oneweb.tle",
}
# Fewer where an episode takes many seconds.
_TRANSFER_EPISODES = {
    "caching": {"paper": 20, "large": 2, "real": 10},
    "broadcast": {"paper": 5, "large": 5, "real": 10},
    "inflight": {"paper": 5, "large": 2, "real": 2},
    "backhaul": {"paper": 10, "large": 2, "real": 10},
    "beamforming": {"paper": 5, "large": 1, "real": 5},
    "joint": {"paper": 20, "large": 2, "real": 5},
}


class Setting(NamedTuple):
    key: str
    title: str
    episodes: int
    arguments: dict[str, Any]


@dataclass(frozen=True)
class Measurements:
    folder: Path
    orbits: Path

    def settings(self, problem: str) -> list[Setting]:
        """`benchmark`, and then those that the agent meets without retraining."""
        episodes, real = _TRANSFER_EPISODES[problem], _REAL_ORBITS[problem]
        return [
            Setting("benchmark", "benchmark", EPISODES, {}),
            *(Setting(name, name, episodes[name], {"preset": name}) for name in ("paper", "large")),
            Setting("real", real, episodes["real"], {"constellation": self.orbits / real}),
        ]

    def result(self, problem: str, setting: Setting, policy: str) -> PolicyResult:
        episodes = BOUND_EPISODES if policy == "optimal" else setting.episodes
        kept = self._kept(
            f"{problem}/{setting.key} {policy}",
            lambda: _evaluated(problem, policy, episodes, **setting.arguments).to_dict(),
        )
        return Evaluation.model_validate(kept).policies[policy]

    def seconds(self, problem: str, policy: str) -> float:
        """For an episode. Kept apart from the scores, to be measured on a quiet machine."""
        return self._kept(
            f"seconds/{problem} {policy}",
            lambda: _evaluated(problem, policy, TIMED_EPISODES).policies[policy].seconds,
        )

    def team_result(self, problem: str, agent: str | Path) -> TeamResults:
        name = f"{problem}/team {Path(agent).name}"
        return TeamResults(*self._kept(name, lambda: play_team(problem, agent, range(EPISODES))))

    def findings(self, problem: str) -> Findings:
        kept = self._kept(f"{problem}/reproduce", lambda: reproduce(problem, None, 1).to_dict())
        return Findings.model_validate(kept)

    def _kept(self, name: str, measure: Callable[[], Any]) -> Any:
        path = self.folder / f"{name}.json"
        if not path.exists():
            content = json.dumps(measure())
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content, encoding="utf-8")
        return json.loads(path.read_bytes())


def _evaluated(problem: str, policy: str, episodes: int, **settings: Any) -> Evaluation:
    options = {"episodes": episodes, "solver_seconds": SOLVER_SECONDS, "rivals": False}
    return evaluate(problem, [policy], **options, **settings)
