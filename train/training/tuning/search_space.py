"""Which keys of a training config a search varies, and the candidates that it draws."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pydantic

from satcache_env.core.validation import validated
from satcache_env.support.messages import InputError, unknown
from satcache_env.train.training.config import Config

_SPREAD = 4  # a default range runs from the config's value over this, to its value times this
_USUAL_KEYS = ("learning_rate", "noise")
_FIXED_KEYS = ("algorithm", "steps")
_ARGUMENT = re.compile(r"stages\.\d+\.arguments\.\w+")


class Range(pydantic.BaseModel):
    """Drawn evenly in the logarithm."""

    low: float
    high: float


Space = dict[str, list[Any] | Range]
Candidate = dict[str, Any]  # keys such as "stages.1.learning_rate", and their values


def search_space(config: Config, given: Mapping[str, Any]) -> Space:
    """What was given, or else a range about each stage's learning rate and noise."""
    values = _values(config)
    if not given:
        return {
            key: Range(low=value / _SPREAD, high=value * _SPREAD)
            for key, value in values.items()
            if key.endswith(_USUAL_KEYS) and not _ARGUMENT.fullmatch(key)
        }
    for key in given:
        new_argument = _ARGUMENT.fullmatch(key) and key.rpartition(".")[0] in values
        if not new_argument and isinstance(values.get(key, {}), dict):
            choices = (name for name, value in values.items() if not isinstance(value, dict))
            raise unknown("key to search", key, choices)
    return {key: _domain(key, text) for key, text in given.items()}


def draw_candidates(space: Space, count: int, seed: int) -> list[Candidate]:
    """First the config as it is. A larger count begins with the same ones, and none repeats."""
    from ray import tune

    domains = {
        key: tune.loguniform(domain.low, domain.high)
        if isinstance(domain, Range)
        else tune.randint(0, len(domain))
        for key, domain in space.items()
    }
    sizes = (math.inf if isinstance(d, Range) else len(d) for d in space.values())
    most, rng = min(count, 1 + math.prod(sizes)), np.random.default_rng(seed)
    draws: list[dict[str, Any]] = [{}]
    while len(draws) < most:
        if (draw := {k: d.sample(random_state=rng) for k, d in domains.items()}) not in draws:
            draws.append(draw)
    return [{key: _value(space[key], drawn) for key, drawn in draw.items()} for draw in draws]


def applied(config: Config, candidate: Candidate) -> Config:
    content = config.model_dump()
    for key, value in candidate.items():
        *path, last = key.split(".")
        table: Any = content
        for step in path:
            table = table[int(step) if isinstance(table, list) else step]
        table[last] = value
    return validated(Config, content, "--search")


def _value(domain: list[Any] | Range, drawn: Any) -> Any:
    return float(f"{drawn:.3g}") if isinstance(domain, Range) else domain[drawn]


def _values(config: Config) -> dict[str, Any]:
    """What may vary. The rest would make candidates' scores incomparable."""
    values: dict[str, Any] = {"width": config.width}
    for index, stage in enumerate(config.stages):
        own = stage.model_dump(exclude=set(_FIXED_KEYS))
        own |= {f"arguments.{name}": value for name, value in own.get("arguments", {}).items()}
        values |= {f"stages.{index}.{name}": value for name, value in own.items()}
    return values


def _domain(key: str, given: Any) -> list[Any] | Range:
    if isinstance(given, list) and given:
        return given
    try:
        low, high = map(float, given.split(".."))
    except (AttributeError, ValueError):
        low = high = math.nan
    if not 0 < low < high < math.inf:
        raise InputError(
            f"Cannot search {key} over {json.dumps(given)}. Write a list such as [16, 32], or a "
            "range above zero such as 0.001..0.01."
        )
    return Range(low=low, high=high)
