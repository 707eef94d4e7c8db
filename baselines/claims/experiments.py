"""What a problem's `claims.reproduce(lab)` runs its experiments with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satcache_env.baselines.rollout import Outcome


@dataclass(frozen=True)
class Results:
    """One policy's episodes, in the order of their seeds."""

    outcomes: Sequence[Outcome]

    @property
    def objective(self) -> NDArray[np.float64]:
        return np.array([outcome.score.objective for outcome in self.outcomes])

    @property
    def seconds(self) -> NDArray[np.float64]:
        return np.array([outcome.seconds for outcome in self.outcomes])

    def metric(self, name: str) -> NDArray[np.float64]:
        """NaN in an episode where it is undefined."""
        return np.array([outcome.score.metrics.get(name, np.nan) for outcome in self.outcomes])


class Lab:
    def __init__(
        self, play: Callable[[str, int, dict[str, Any]], Results], episodes: int | None
    ) -> None:
        self._play = play
        self._episodes = episodes
        self._done: dict[str, Results] = {}

    def episodes(self, usual: int) -> int:
        """`usual`, unless the user asked for another number."""
        return self._episodes or usual

    def run(self, policy: str, episodes: int, preset: str = "paper", **settings: Any) -> Results:
        """Seeds from 0, so runs are paired. Asking again for the same run costs nothing."""
        key = repr((policy, episodes, preset, sorted(settings.items())))
        if key not in self._done:
            settings = {"preset": preset, **settings}
            self._done[key] = self._play(policy, self.episodes(episodes), settings)
        return self._done[key]
