"""What a problem declares about itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from satcache_env.core.instance import Instance
from satcache_env.core.settings import Settings
from satcache_env.core.simulator import Simulator


@dataclass(frozen=True)
class Objective:
    name: str
    unit: str
    better: Literal["lower", "higher"]

    @property
    def sign(self) -> int:
        """Times this, more is better."""
        return 1 if self.better == "higher" else -1


@dataclass(frozen=True)
class Score:
    """What the independent check makes of a solution."""

    objective: float
    episode_return: float  # what the rewards must sum to
    metrics: dict[str, float]  # those that are undefined are left out
    series: dict[str, Sequence[float]] = field(default_factory=dict)


class CheckError(Exception):
    """A solution breaks a rule, or the dynamics and the check disagree."""


def require(rule_holds: bool, fault: str) -> None:
    if not rule_holds:
        raise CheckError(fault)


@dataclass(frozen=True)
class Problem:
    name: str
    summary: str
    citation: str
    objective: Objective
    metrics: Mapping[str, str]  # each name, and what it means
    settings: type[Settings]  # its defaults are the `benchmark` preset
    presets: Mapping[str, Mapping[str, Any]]
    instance: type[Instance]
    simulator: Callable[[Any, Any], Simulator[Any]]  # from settings, and an instance or None
    check: Callable[[Any, Any], Score]  # from an instance and a solution
    has_paper: bool = True  # False for a model of our own
