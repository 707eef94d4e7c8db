"""Other scenarios to train on, drawn at random, so that an agent holds up away from its own."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from satcache_env.core.validation import StrictModel

_RANGE = re.compile(r"(\d*\.?\d+)\.\.(\d*\.?\d+)")


class Mix(StrictModel):
    share: float = Field(0.5, gt=0, le=1, description="Its part of the episodes.")
    draws: int = Field(4, ge=1, le=64, description="How many scenarios are drawn for a run.")
    settings: dict[str, Any] = Field(
        min_length=1,
        description="For each setting or `preset`: a value, a list to choose from, or a range "
        'such as `"500..2000"`, which is drawn evenly in the logarithm.',
    )

    @field_validator("settings")
    @classmethod
    def _drawable(cls, settings: dict[str, Any]) -> dict[str, Any]:
        for name, given in settings.items():
            ends = _ends(given)
            if given == [] or (ends and not 0 < ends[0] < ends[1]):
                raise ValueError(
                    f"{name} cannot be drawn from {json.dumps(given)}. Write a list such as "
                    "[16, 32], or a range above zero such as 500..2000."
                )
        return settings


class Drawn(NamedTuple):
    share: float
    settings: Mapping[str, Any]


def draw_scenarios(mixes: Sequence[Mix], rng: np.random.Generator) -> list[Drawn]:
    """Equal draws are joined, and share out the parts of both."""
    shares: dict[str, float] = {}
    for mix in mixes:
        columns = {name: _values(given, mix.draws, rng) for name, given in mix.settings.items()}
        for values in zip(*columns.values(), strict=True):
            key = json.dumps(dict(zip(columns, values, strict=True)))
            shares[key] = shares.get(key, 0.0) + mix.share / mix.draws
    return [Drawn(share, json.loads(key)) for key, share in shares.items()]


def _values(given: Any, count: int, rng: np.random.Generator) -> list[Any]:
    """Spread evenly and then shuffled, so that a few draws still cover the whole choice."""
    places = rng.permutation((np.arange(count) + rng.random()) / count)
    if isinstance(given, list):
        return [given[int(place * len(given))] for place in places]
    if not (ends := _ends(given)):
        return [given] * count
    values = np.exp(np.interp(places, (0, 1), [math.log(end) for end in ends])).tolist()
    is_whole = "." not in given.replace("..", "")
    return [round(value) if is_whole else float(f"{value:.3g}") for value in values]


def _ends(given: Any) -> tuple[float, float] | None:
    found = _RANGE.fullmatch(given) if isinstance(given, str) else None
    return (float(found[1]), float(found[2])) if found else None
