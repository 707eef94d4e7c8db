"""What the online caching rules share: the legal routes, and how ties are broken."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.caching.options import Option, legal_options
from satcache_env.core.simulator import Observation


class Rule(EpisodePolicy):
    @abstractmethod
    def pick(self, caches: list[Option], clouds: list[Option]) -> Option | None:
        """From the legal routes, each list in the order offered. None rejects the request."""

    def act(self, observation: Observation) -> int:
        options = legal_options(self.episode.state)
        caches = [option for option in options if not option.from_cloud]
        chosen = self.pick(caches, options[len(caches) :])
        return chosen.row if chosen else len(observation["action_mask"]) - 1


def cost(option: Option) -> float:
    return option.storage_cost + option.bandwidth_cost


def first(options: list[Option]) -> Option | None:
    return options[0] if options else None


def lowest(options: Iterable[Option], score: Callable[[Option], Any]) -> Option | None:
    """Ties go to a satellite before the cloud, then most free storage, then the first route."""
    return min(options, key=lambda o: (score(o), o.from_cloud, -o.free_mbit, o.row), default=None)
