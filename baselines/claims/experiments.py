"""What a problem's `claims.reproduce(experiments)` runs its experiments with."""

from collections.abc import Callable
from typing import Any

from satcache_env.baselines.rollout import Results


class Experiments:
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
