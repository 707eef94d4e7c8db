"""Comparing policies at each value of one setting, on the same seeds."""

import json
import secrets
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from satcache_env.baselines.catalogue import DEFAULT_SOLVER_SECONDS
from satcache_env.core.registry import load_problem
from satcache_env.core.validation import require_format, validated
from satcache_env.support.cache import cache_folder
from satcache_env.support.files import write_whole
from satcache_env.support.messages import InputError
from satcache_env.support.progress import progress_bars
from satcache_env.support.text import parse_json, read_text
from satcache_env.train.evaluation.comparison import Comparison, Policies, seeds_from
from satcache_env.train.evaluation.episodes import player
from satcache_env.train.evaluation.results import FORMAT, Evaluation
from satcache_env.train.evaluation.sweep_result import Sweep, shown


def sweep(
    problem: str,
    policies: Policies = None,
    *,
    vary: Mapping[str, Iterable[Any]],
    episodes: int = 100,
    seed: int = 0,
    solver_seconds: float = DEFAULT_SOLVER_SECONDS,
    workers: int = 1,
    ray: str | None = None,
    progress: bool = False,
    metric: str | None = None,
    rivals: bool = True,
    out: str | Path | None = None,
    resume: bool = False,
    on_point: Callable[[Sweep], None] | None = None,
    **settings: Any,
) -> Sweep:
    """`evaluate` at each value of one setting, as in `vary={"storage_mbit": [500, 1000]}`.

    Every value is checked before any is played. The JSON file `out` is written after each, and
    `resume` carries on from it. `on_point` is then given the sweep so far.
    """
    load_problem(problem)
    setting, values = _varied(vary, settings)
    seeds, comparisons = seeds_from(seed, episodes), {}
    for key, value in values.items():
        given = {**settings, setting: value}
        try:
            comparisons[key] = Comparison(
                problem, policies, given, seeds, solver_seconds, metric, rivals
            )
        except InputError as error:
            raise InputError(f"At {setting}={shown(json.loads(key))}: {error}") from None
    points = _Points(setting, comparisons, out)
    points.begin(resume, episodes)
    try:
        with player(workers, ray) as play, progress_bars(progress) as bars:
            left = points.left()
            bar = bars.add_task("", total=episodes * sum(len(comparisons[k].jobs) for k in left))
            for key in left:
                bars.update(bar, description=f"{setting}={shown(json.loads(key))}")
                played = play(comparisons[key].jobs, seeds, lambda _, more: bars.advance(bar, more))
                points.add(key, comparisons[key].result(played))
                if on_point:
                    on_point(points.so_far())
    except BaseException as stop:
        points.say_where(stop)
        raise
    return points.end()


def _varied(
    vary: Mapping[str, Iterable[Any]], settings: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """The setting, and its values by their JSON."""
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError('Vary one setting, as in vary={"storage_mbit": [500, 1000]}.')
    ((setting, given),) = vary.items()
    if setting in settings:
        raise InputError(f"{setting} is both varied and set. Keep one.")
    if isinstance(given, str) or not isinstance(given, Iterable) or not (given := list(given)):
        raise InputError(f"Give a list of one or more values of {setting}.")
    values = {}
    for value in (v.tolist() if isinstance(v, np.generic | np.ndarray) else v for v in given):
        if (key := _key(value)) in values:
            raise InputError(f"{setting}={value} is given twice. Keep one.")
        values[key] = value
    return setting, values


def _key(value: Any) -> str:
    return json.dumps(to_jsonable_python(value, serialize_unknown=True))


class _Points:
    """The finished points. Without `out`, they are kept in the cache until the sweep ends."""

    def __init__(
        self, setting: str, comparisons: Mapping[str, Comparison], out: str | Path | None
    ) -> None:
        self._setting, self._comparisons, self._is_named = setting, comparisons, out is not None
        unnamed = cache_folder() / "sweeps" / f"{setting}-{secrets.token_hex(4)}.json"
        self._path = Path(out).expanduser() if out is not None else unnamed
        self._done: dict[str, Evaluation] = {}

    def begin(self, resume: bool, episodes: int) -> None:
        if resume and not self._is_named:
            raise InputError("To resume, give the file of the unfinished sweep as out.")
        if self._path.exists() and not resume:
            raise InputError(f"{self._path} exists. Resume it, or give another file as out.")
        if self._path.exists():
            self._read(episodes)
        else:  # so that a place that cannot be written wastes no work
            write_whole(self._path, "")
            self._path.unlink()

    def _read(self, episodes: int) -> None:
        content = parse_json(read_text(self._path, "a sweep"), self._path)
        require_format(content, FORMAT, self._path)
        stored = validated(Sweep, content, str(self._path))
        for key, result in zip(map(_key, stored.values), stored.results, strict=True):
            wanted = self._comparisons.get(key) if stored.setting == self._setting else None
            if wanted is None:
                raise self._unlike("values")
            shape = {name: len(each.episodes) for name, each in result.ranked().items()}
            if shape != dict.fromkeys(wanted.jobs, episodes):
                raise self._unlike("policies or episodes")
            for name, value in wanted.conditions.items():
                if getattr(result, name) != value:
                    raise self._unlike(name)
            self._done[key] = result.showing(wanted.metric)

    def _unlike(self, what: str) -> InputError:
        return InputError(
            f"{self._path} differs from this sweep in its {what}. Resume it as it was begun, or "
            "give another file as out."
        )

    def left(self) -> list[str]:
        return [key for key in self._comparisons if key not in self._done]

    def so_far(self) -> Sweep:
        done = [key for key in self._comparisons if key in self._done]
        return Sweep(
            setting=self._setting,
            values=list(map(json.loads, done)),
            results=[self._done[key] for key in done],
            unfinished=list(map(json.loads, self.left())),
        )

    def add(self, key: str, result: Evaluation) -> None:
        self._done[key] = result
        write_whole(self._path, self.so_far().model_dump_json() + "\n")

    def say_where(self, stop: BaseException) -> None:
        if self._path.exists():
            stop.add_note(
                f"The finished points are in {self._path}. To carry on, add --out with that file "
                "and --resume, or in Python out= and resume=True."
            )

    def end(self) -> Sweep:
        if not self._is_named:
            self._path.unlink(missing_ok=True)
        return self.so_far()
