"""The result of an evaluation: its JSON form, and its table."""

import json
import math
from typing import Any, Literal, Self

import pydantic

from satcache_env.core.problem import Objective
from satcache_env.support.grids import Grid, interval, number, with_interval

FORMAT = 1

_FEW_ILLEGAL = 0.01


class Stored(pydantic.BaseModel):
    """A result that prints as tables. `to_dict()` is what `--json` prints."""

    format: int = FORMAT

    def __repr__(self) -> str:
        """A notebook shows this for a cell's last value."""
        return str(self)

    def to_dict(self) -> dict[str, Any]:
        return json.loads(self.model_dump_json())


class Difference(pydantic.BaseModel, allow_inf_nan=False):
    """This policy's objective less another's, paired by instance."""

    against: str
    mean: float
    interval: tuple[float, float] | None


class PolicyResult(pydantic.BaseModel, allow_inf_nan=False):
    mean: float
    interval: tuple[float, float] | None
    episodes: list[float] = pydantic.Field(min_length=1)
    gap: float | None = None
    seconds: float  # in the policy, for each episode
    seconds_per_decision: float
    decisions: int | None = None  # in all episodes
    illegal_actions: int
    metrics: dict[str, float | None]
    kind: Literal["online", "offline"] = "online"
    overrides: dict[str, Any] = {}
    feasible: bool = True
    difference: Difference | None = None
    bound: float | None = None
    proven: bool | None = None  # None unless this is `optimal`

    @pydantic.model_serializer(mode="wrap")
    def _without_solver_keys(self, serialise: Any) -> Any:
        dropped = ("bound", "proven") if self.proven is None else ()
        return {key: value for key, value in serialise(self).items() if key not in dropped}


class Evaluation(Stored):
    problem: str
    preset: str
    objective: Objective
    policies: dict[str, PolicyResult] = pydantic.Field(min_length=1)
    env_id: str
    seed: int
    solver_seconds: float
    command: str  # empty from Python
    settings: dict[str, Any]
    versions: dict[str, str]
    inputs: dict[str, str]  # the SHA-256 of each file that was read

    @pydantic.model_validator(mode="after")
    def _paired(self) -> Self:
        if len({len(result.episodes) for result in self.policies.values()}) > 1:
            raise ValueError("the policies have different numbers of episodes. Evaluate again.")
        return self

    def __str__(self) -> str:
        return f"{title(self)}\n\n{ranking(self)}"


def label(objective: Objective) -> str:
    return f"{objective.name} ({objective.unit})"


def title(evaluation: Evaluation) -> str:
    objective, seed = evaluation.objective, evaluation.seed
    episodes = len(next(iter(evaluation.policies.values())).episodes)
    scenario = evaluation.settings.get("instance", evaluation.preset)
    return (
        f"{evaluation.problem} ({scenario}), seeds {seed}–{seed + episodes - 1}: "
        f"{label(objective)}, {objective.better} is better"
    )


def ranked(evaluation: Evaluation) -> list[tuple[str, PolicyResult]]:
    return sorted(evaluation.policies.items(), key=lambda p: -evaluation.objective.sign * p[1].mean)


def ranking(evaluation: Evaluation) -> Grid:
    names, results = zip(*ranked(evaluation), strict=True)
    columns = {
        "policy": list(names),
        "kind": [result.kind for result in results],
        "mean": [number(result.mean) for result in results],
        "95% interval": [interval(*result.interval or ()) for result in results],
    }
    for against in {result.difference.against for result in results if result.difference}:
        columns[f"less {against}, paired"] = [_difference(r.difference) for r in results]
    if any(result.gap is not None for result in results):
        columns["gap"] = ["–" if r.gap is None else f"{100 * r.gap:.1f}%" for r in results]
    columns["ms a decision"] = [number(1000 * r.seconds_per_decision, 3) for r in results]
    if any(result.illegal_actions for result in results):
        columns["illegal actions"] = [f"{result.illegal_actions:,}" for result in results]
    notes = [note for name, result in ranked(evaluation) for note in _notes(name, result)]
    return Grid(list(columns), list(zip(*columns.values(), strict=True)), notes)


def _difference(difference: Difference | None) -> str:
    return with_interval(difference.mean, difference.interval) if difference else "–"


def overrides(result: PolicyResult) -> str:
    return ", ".join(f"{setting}={value}" for setting, value in result.overrides.items())


def _illegal_share(result: PolicyResult) -> float:
    """Results stored without `decisions` give it by their two timings."""
    timed = len(result.episodes) * result.seconds / (result.seconds_per_decision or math.inf)
    return result.illegal_actions / max(result.decisions or timed, result.illegal_actions, 1)


def _notes(name: str, result: PolicyResult) -> list[str]:
    notes = []
    if (share := _illegal_share(result)) > _FEW_ILLEGAL:
        notes.append(
            f"Warning: {share:.0%} of the actions of {name} were illegal, and the fallback was "
            "played in their place. Check that it reads the mask of the episode being scored."
        )
    if result.overrides:
        infeasible = "" if result.feasible else ", so it is infeasible: a reference only"
        notes.append(f"{name} runs with {overrides(result)}{infeasible}.")
    if result.proven is not None and result.bound is None:
        notes.append(f"{name} is the best solution found. No bound was certified, so no gap.")
    elif result.proven is not None:
        tight = "proven tight" if result.proven else "not proven tight, so true gaps may be smaller"
        notes.append(
            f"The gap is to the certified bound, {number(result.bound)}, which is {tight}."
        )
    return notes
